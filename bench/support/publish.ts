// Writes a run into the manual: the table between its markers, and a chart of the headline ratios.
import { readFileSync, writeFileSync } from 'node:fs';
import type { ComparisonRow, Row } from './harness.js';
import { formatTable, rounded } from './table.js';

const DOCS = new URL('../../../docs/', import.meta.url);

/** The work and the peer of each bar. */
const CHARTED: [work: RegExp, peer: RegExp][] = [
  [/^getInt, absolute/, /^Buffer/],
  [/^getInt, absolute/, /^DataView/],
  [/^random 8-byte/, /readSync/],
  [/^random 8-byte/, /Java/],
  [/^lowerBounds, .*uniform/, /Java/],
  [/^lowerBound, .*uniform/, /Java/],
  [/^transferTo/, /pipeline/],
  [/^readSync/, /readSync/],
  [/64-byte writes.*poll/, /FileHandle/],
  [/quoted-printable.*encod/i, /libqp/],
];

const ROW_HEIGHT = 26;
const LABEL_WIDTH = 480;
// On a logarithmic axis, so that twice as fast and half as fast are bars of one length.
const PIXELS_PER_DOUBLING = 40;
const PAR = LABEL_WIDTH + 2.5 * PIXELS_PER_DOUBLING;

function chartOf(rows: ComparisonRow[]): string {
  const height = (rows.length + 2) * ROW_HEIGHT;
  const bars = rows.map(({ work, peerName, ratio }, index) => {
    const y = (index + 1.5) * ROW_HEIGHT;
    const length = Math.round(Math.log2(ratio) * PIXELS_PER_DOUBLING);
    return (
      `<text x="${LABEL_WIDTH}" y="${y + 14}" text-anchor="end">${work}: against ${peerName}</text>` +
      `<rect x="${PAR + Math.min(length, 0)}" y="${y}" width="${Math.abs(length)}" height="18" fill="${ratio < 1 ? '#c2571a' : '#1f6fb2'}"/>` +
      `<text x="${PAR + Math.max(length, 0) + 6}" y="${y + 14}">${rounded(ratio)}×</text>`
    );
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${PAR + 7 * PIXELS_PER_DOUBLING}" height="${height}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="white"/>',
    `<text x="${PAR}" y="20" text-anchor="middle" font-weight="bold">Times as fast as the peer (logarithmic; the line is par)</text>`,
    ...bars,
    `<path d="M${PAR} 30V${height - 10}" stroke="black"/>`,
    '</svg>\n',
  ].join('\n');
}

export function publish(rows: Row[]): void {
  const comparisons = rows.filter((row) => 'ratio' in row);
  const charted = CHARTED.flatMap(
    ([work, peer]) => comparisons.find((row) => work.test(row.work) && peer.test(row.peerName)) ?? [],
  );
  writeFileSync(new URL('performance.svg', DOCS), chartOf(charted));
  const page = new URL('performance.md', DOCS);
  const table = `<!-- table -->\n\n${formatTable(rows)}\n\n<!-- end of table -->`;
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(/<!-- table -->.*<!-- end of table -->/s, () => table),
  );
}
