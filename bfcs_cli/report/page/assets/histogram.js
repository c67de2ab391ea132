function drawHistogram() {
  const [width, height, left, right, top, bottom] = [540, 340, 58, 526, 38, 298];
  const { histogram, ceiling, threshold } = data;
  const decades = Math.max(Math.ceil(Math.log10(Math.max(...histogram, 1))), 1);
  const x = (probability) => left + probability * (right - left);
  // The axis starts below 1, so that a single pair still has a bar.
  const y = (count) => bottom - ((Math.log10(count) + 0.4) / (decades + 0.4)) * (bottom - top);
  const compact = new Intl.NumberFormat("en-US", { notation: "compact" });
  const parts = [upright(10, (top + bottom) / 2, "Gene pairs"), label(x(0.5), height - 8, "Probability")];

  if (ceiling !== null) {
    const size = { width: right - x(ceiling), height: bottom - top };
    parts.push(svg("rect", { x: x(ceiling), y: top, ...size, fill: "#f1f3f5" }));
    if (size.width > 90) {
      parts.push(label(x((1 + ceiling) / 2), top + 14, "out of reach", "middle", { class: "faint" }));
    }
  }
  for (let decade = 0; decade <= decades; decade++) {
    const level = y(10 ** decade);
    parts.push(svg("path", { class: "grid", d: `M${left} ${level}H${right}` }));
    parts.push(label(left - 6, level, compact.format(10 ** decade), "end", { class: "faint" }));
  }
  histogram.forEach((count, bin) => {
    if (!count) return;
    const [from, to] = [bin / histogram.length, (bin + 1) / histogram.length];
    const holdsEdges = threshold !== null && (to > threshold || to === 1);
    const span = Math.max(x(Math.min(to, ceiling ?? 1)) - x(from) - 0.6, 1);
    const bar = { x: x(from), y: y(count), width: span, height: bottom - y(count) };
    const tip = svg("title", {}, `${from.toFixed(2)} to ${to.toFixed(2)}: ${counted(count, "pair")}`);
    parts.push(svg("rect", { ...bar, fill: holdsEdges ? BLUE : PALE }, tip));
  });
  for (let tenth = 0; tenth <= 10; tenth++) {
    parts.push(label(x(tenth / 10), bottom + 12, `${tenth / 10}`, "middle", { class: "faint" }));
  }
  parts.push(svg("path", { class: "rule", d: `M${left} ${bottom}H${right}` }));

  function mark(probability, level, text, style) {
    const side = probability > 0.25 ? -1 : 1;
    const line = { d: `M${x(probability)} ${level - 6}V${bottom}`, class: "rule", style };
    const anchor = side < 0 ? "end" : "start";
    parts.push(svg("path", line), label(x(probability) + 5 * side, level, text, anchor, { class: "halo" }));
  }
  if (ceiling !== null) mark(ceiling, 8, `ceiling ${ceiling.toFixed(3)}`, `stroke:${RED};stroke-width:2`);
  if (threshold !== null) mark(threshold, 25, `edges from ${+threshold.toFixed(3)}`, "stroke-dasharray:4 3");
  draw("histogram", width, height, parts);
}
