const MAP = { width: 540, height: 560, left: 52, top: 46, side: 476 };
const mapX = (share) => MAP.left + share * MAP.side;
const mapY = (share) => MAP.top + (1 - share) * MAP.side;

// Darker is more: lightness alone carries the count.
function mapColour(count, most, sparse) {
  const share = most > 1 ? Math.min((count - 1) / (most - 1), 1) : 0.3;
  const lightest = sparse ? 55 : Math.min(68 + 2 * most, 96);
  return `hsl(205 80% ${lightest - (lightest - 12) * share}%)`;
}

// As one image, since tens of thousands of SVG cells would slow the whole page.
function mapImage(counts, most, sparse) {
  const cell = 5;
  const canvas = html("canvas", { width: counts.length * cell, height: counts.length * cell });
  const pen = canvas.getContext("2d");
  const cells = counts.flatMap((row, x) => row.map((count, y) => [count, x, counts.length - 1 - y]));
  for (const [count, x, y] of cells.filter(([count]) => count).sort((a, b) => a[0] - b[0])) {
    pen.fillStyle = mapColour(count, most, sparse);
    pen.beginPath();
    if (sparse) pen.arc((x + 0.5) * cell, (y + 0.5) * cell, 1.2 * cell, 0, 2 * Math.PI);
    else pen.rect(x * cell, y * cell, cell, cell);
    pen.fill();
  }
  const place = { x: MAP.left, y: MAP.top, width: MAP.side, height: MAP.side };
  return svg("image", { ...place, href: canvas.toDataURL() });
}

// Chromosome names, or positions if one chromosome fills the axis. Each is [share, text].
function mapTicks(chromosomes) {
  if (chromosomes.length === 1 && chromosomes[0].right - chromosomes[0].left > 0.9) {
    const { left, right, first, last } = chromosomes[0];
    const unit = 10 ** Math.floor(Math.log10((last - first) / 3));
    const step = [1, 2, 5, 10].map((n) => n * unit).find((size) => (last - first) / size <= 7);
    const places = Array.from({ length: 8 }, (_, n) => (Math.ceil(first / step) + n) * step);
    const ticks = places
      .filter((place) => place <= last)
      .map((place) => [left + ((right - left) * (place - first)) / (last - first), basesText(place)]);
    return ticks.filter(([, text], n) => text !== ticks[n - 1]?.[1]);
  }
  let free = -Infinity;
  const named = chromosomes.map(({ name, left, right }) => [(left + right) / 2, clipped(name, 10)]);
  return named.filter(([share, name]) => {
    const half = 3 * name.length + 1.5;
    const fits = share * MAP.side - half >= free;
    if (fits) free = share * MAP.side + half;
    return fits;
  });
}

function locusText(share) {
  const on = data.map.chromosomes.find(({ left, right }) => left <= share && share <= right);
  if (!on) return "small contigs";
  const bases = on.first + ((share - on.left) / (on.right - on.left)) * (on.last - on.first);
  return `${on.name}: ${basesText(bases)}`;
}

function drawMap(choose) {
  const { counts, chromosomes } = data.map;
  const bins = counts.length;
  const occupied = Int32Array.from(counts.flat().filter(Boolean)).sort();
  const sparse = occupied.length < 2500;
  const most = occupied[Math.floor(0.995 * occupied.length)]; // a few hot cells must not wash out the rest
  const totals = counts.map((row) => row.reduce((sum, count) => sum + count));
  const tallest = Math.max(...totals);
  const faint = { class: "faint" };
  const unit = chromosomes.length === 1 ? `on chromosome ${chromosomes[0].name}` : "by chromosome";

  const borders = [0, 1, ...chromosomes.flatMap(({ left, right }) => [left, right])];
  const lines = borders.map((at) => `M${mapX(at)} ${mapY(0)}V${mapY(1)}M${mapX(0)} ${mapY(at)}H${mapX(1)}`);
  const bars = totals.map((total, bin) => `M${mapX((bin + 0.5) / bins)} ${MAP.top - 4}v${(-36 * total) / tallest}`);
  const parts = [
    mapImage(counts, most, sparse),
    svg("path", { d: lines.join(""), stroke: "#58636e", "stroke-opacity": 0.3, "stroke-width": 0.6 }),
    svg("path", { d: bars.join(""), stroke: BLUE, "stroke-width": MAP.side / bins }),
    label(MAP.left - 5, 10, grouped(tallest), "end", faint),
    label(MAP.left - 5, 24, "edges", "end", faint),
    svg("path", { id: "map-chosen", fill: RED }),
    label(mapX(0.5), MAP.height - 8, `Regulator, ${unit}`),
    upright(14, mapY(0.5), `Target, ${unit}`),
  ];
  for (const [share, text] of mapTicks(chromosomes)) {
    parts.push(label(mapX(share), mapY(0) + 14, text, "middle", faint));
    parts.push(filled(upright(MAP.left - 11, mapY(share), text), faint, []));
  }
  if (most > 1) {
    for (let step = 0; step < 8; step++) {
      const fill = mapColour(1 + ((most - 1) * step) / 7, most, sparse);
      parts.push(svg("rect", { x: 412 + 6 * step, y: MAP.height - 13, width: 6, height: 10, fill }));
    }
    parts.push(label(408, MAP.height - 8, "1", "end", faint));
    parts.push(label(464, MAP.height - 8, `${grouped(most)}${most < occupied.at(-1) ? "+" : ""} edges`, "start", faint));
  }
  draw("map", MAP.width, MAP.height, parts);

  function pointed(event) {
    const point = new DOMPoint(event.clientX, event.clientY);
    const { x, y } = point.matrixTransform(byId("map").getScreenCTM().inverse());
    const bin = (share) => Math.min(Math.max(Math.floor(share * bins), 0), bins - 1);
    return [bin((x - MAP.left) / MAP.side), bin(1 - (y - MAP.top) / MAP.side)];
  }
  byId("map").addEventListener("mousemove", (event) => {
    const [from, to] = pointed(event);
    const [source, sink] = [from, to].map((bin) => locusText((bin + 0.5) / bins));
    byId("map-readout").textContent = `${source} → ${sink}, ${counted(counts[from][to], "edge")}`;
  });
  byId("map").addEventListener("click", (event) => {
    const [from] = pointed(event);
    const isNear = (gene) => genes.bin[gene] < bins && Math.abs(genes.bin[gene] - from) <= 1;
    const near = edges.regulator.filter(isNear);
    if (near.length) choose(near.reduce((a, b) => (genes.targets[b] > genes.targets[a] ? b : a)));
  });
}

function markOnMap(gene) {
  const bins = data.map.counts.length;
  const arrow = `M${mapX((genes.bin[gene] + 0.5) / bins)} ${mapY(0)}l5 8h-10z`;
  byId("map-chosen").setAttribute("d", genes.bin[gene] < bins ? arrow : "");
  byId("map-chosen").replaceChildren(svg("title", {}, genes.name[gene]));
}
