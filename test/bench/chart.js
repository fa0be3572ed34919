const [WIDTH, LABELS, ROW, TOP] = [720, 215, 26, 64];

/** A bar chart of each contender's CPU per call, as a ratio to bare `HttpService`. */
export function chartOf(results) {
  const rows = results.toSorted((a, b) => a.ratio - b.ratio);
  const scale = (WIDTH - LABELS - 60) / rows.at(-1).ratio;
  const height = TOP + rows.length * ROW + 16;
  const bars = rows.map(({ name, ratio }, index) => {
    const [y, width] = [TOP + index * ROW, Math.round(ratio * scale)];
    const isKit = name.startsWith('kit');
    return `  <text x="${LABELS - 10}" y="${y + 14}" text-anchor="end"${isKit ? ' font-weight="bold"' : ''}>${name}</text>
  <rect x="${LABELS}" y="${y}" width="${width}" height="19" rx="2" fill="${isKit ? '#e0234e' : '#9aa4b2'}"/>
  <text x="${LABELS + width + 6}" y="${y + 14}">${ratio.toFixed(2)}</text>`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" font-family="sans-serif" font-size="13" fill="#1f2328">
  <title>Client CPU per small JSON GET</title>
  <rect width="${WIDTH}" height="${height}" fill="#fff"/>
  <text x="16" y="26" font-size="16" font-weight="bold">Client CPU per small JSON GET</text>
  <text x="16" y="46" fill="#59636e">As a ratio to bare HttpService; shorter is better. The kit and the plug-ins also write a log line.</text>
${bars.join('\n')}
</svg>
`;
}
