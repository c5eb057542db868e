// Writes the figures that users need into the manual: a table between its markers, and a chart of the same.
import { readFileSync, writeFileSync } from 'node:fs';
import type { ComparisonRow, Row } from './harness.js';
import { COLUMNS, figure, markdownTable, rounded } from './table.js';

const DOCS = new URL('../../../docs/', import.meta.url);

/** What the manual calls the work and the peer, and how to find their row. */
const PUBLISHED: [work: string, peer: string, findWork: RegExp, findPeer: RegExp][] = [
  ['Batch lookup after warm, 4 GiB', 'Java', /^lowerBounds after warm.*uniform/, /Java/],
  ['Single lookup after warm, 4 GiB', 'Java', /^lowerBound after warm.*uniform/, /Java/],
  [
    'Batch lookup on a cold file, without warm',
    'C, page by page',
    /without warm, cold.*uniform/,
    /one by one/,
  ],
  ['Batch lookup on a cold file, after warm', 'C, page by page', /after warm, cold.*uniform/, /one by one/],
  ...['record', 'line'].flatMap((item): [string, string, RegExp, RegExp][] => [
    [
      `Awaited get of a ${item} in memory`,
      'lmdb-js',
      new RegExp(`^awaited get of a ${item}, in memory$`),
      /lmdb/,
    ],
    [`The same, by another user`, 'lmdb-js', new RegExp(`^awaited get of a ${item}, in memory, by`), /lmdb/],
    [`The same, on locked pages`, 'lmdb-js', new RegExp(`^awaited get of a ${item}, on locked`), /lmdb/],
    [`The same, cold, with 32 callers`, 'lmdb-js', new RegExp(`^awaited get of a ${item}, cold, 32`), /lmdb/],
    [
      `The same, cold, behind node:http`,
      'lmdb-js',
      new RegExp(`^awaited get of a ${item}, cold, behind`),
      /lmdb/,
    ],
    [`Range of 100 ${item}s in memory`, 'lmdb-js', new RegExp(`^range of 100 ${item}`), /lmdb/],
  ]),
  ['Line lookup in 4 GiB of text', 'fs.readSync', /^SortedLines getSync/, /readSync/],
  ['Sorting 512 MiB, file to file', 'std::stable_sort', /^Sort 512 MiB of/, /stable_sort/],
  ['Random 8-byte read, 4 GiB', 'fs.readSync', /^random 8-byte/, /readSync/],
  ['Random 8-byte read, 4 GiB', 'Java', /^random 8-byte/, /Java/],
  ['Random 4 KiB read, 4 GiB', 'Java', /^random 4 KiB/, /Java/],
  ['getInt on a mapping', 'Buffer', /^getInt, absolute/, /^Buffer/],
  ['getInt on a mapping', 'DataView', /^getInt, absolute/, /^DataView/],
  ['Summing a typed view', 'Int32Array', /^summing a typed view/, /Int32Array/],
  ['transferTo of 1 GiB', 'stream.pipeline', /^transferTo/, /pipeline/],
  ['Request and reply on a terminal', 'serialport', /^64-byte request/, /serialport/],
  ['A line and its reply on a terminal', 'serialport', /^a line and its reply/, /serialport/],
  ['A flood of lines from a terminal', 'serialport', /^lines from a pseudo/, /serialport/],
  ['Streaming from a terminal', 'serialport', /^streaming from/, /serialport/],
  ['Awaited 64-byte write to a FIFO', 'FileHandle.write', /64-byte writes.*poll/, /FileHandle/],
  ['1 MiB write to a FIFO on one core', 'C', /^1 MiB heap.*same core, poll/, /./],
  ['Quoted-printable encoding', 'libqp', /quoted-printable.*encod/i, /libqp/],
];

const ROW_HEIGHT = 26;
const LABEL_WIDTH = 480;
// On a logarithmic axis, so that twice as fast and half as fast are bars of one length.
const PIXELS_PER_DOUBLING = 40;
const PAR = LABEL_WIDTH + 3.5 * PIXELS_PER_DOUBLING;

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
    `<svg xmlns="http://www.w3.org/2000/svg" width="${PAR + 8.5 * PIXELS_PER_DOUBLING}" height="${height}" font-family="sans-serif" font-size="12">`,
    '<rect width="100%" height="100%" fill="white"/>',
    `<text x="${PAR}" y="20" text-anchor="middle" font-weight="bold">Times as fast as the peer (logarithmic; the line is par)</text>`,
    ...bars,
    `<path d="M${PAR} 30V${height - 10}" stroke="black"/>`,
    '</svg>\n',
  ].join('\n');
}

export function publish(rows: Row[]): void {
  const comparisons = rows.filter((row) => 'ratio' in row);
  const published = PUBLISHED.map(([work, peerName, findWork, findPeer]) => {
    const row = comparisons.find((it) => findWork.test(it.work) && findPeer.test(it.peerName));
    if (row === undefined)
      throw new Error(`No figure for "${work}" against ${peerName}: is that peer installed?`);
    return { ...row, work, peerName };
  });
  writeFileSync(new URL('performance.svg', DOCS), chartOf(published));
  const cells = published.map(({ work, unit, ours, peerName, peer, ratio }) => [
    work,
    figure(ours, unit),
    peerName,
    figure(peer, unit),
    rounded(ratio),
  ]);
  const page = new URL('performance.md', DOCS);
  const table = `<!-- table -->\n\n${markdownTable(COLUMNS, cells)}\n\n<!-- end of table -->`;
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(/<!-- table -->.*<!-- end of table -->/s, () => table),
  );
}
