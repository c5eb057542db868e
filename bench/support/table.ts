import type { Figure, Row } from './harness.js';

export const COLUMNS = ['work', 'nio-native', 'peer', "peer's figure", 'times as fast'];

export function rounded(value: number): string {
  return Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 3 });
}

export function figure({ median, spread }: Figure, unit: string): string {
  return `${rounded(median)} ${unit} ±${Math.round(spread * 100)}%`;
}

function verdict(target: string | undefined, met: boolean | undefined): string {
  return target === undefined ? '' : `${target}: ${met === true ? 'met' : '**missed**'}`;
}

function cellsOf(row: Row): string[] {
  if ('result' in row) return [row.work, row.result, '', '', '', verdict(row.target, row.met)];
  const { work, unit, ours, peerName, peer, ratio, atLeast } = row;
  const target = atLeast === undefined ? '' : verdict(`≥ ${atLeast}`, ratio >= atLeast);
  return [work, figure(ours, unit), peerName, figure(peer, unit), rounded(ratio), target];
}

/** The rows as a Markdown table, with their targets. */
export function formatTable(rows: Row[]): string {
  const body = rows.map(cellsOf).map((cells, index, all) => {
    const continued = index > 0 && all[index - 1][0] === cells[0];
    return continued ? ['', '', ...cells.slice(2)] : cells;
  });
  return markdownTable([...COLUMNS, 'target'], body);
}

export function markdownTable(header: string[], body: string[][]): string {
  const widths = header.map((title, column) =>
    Math.max(title.length, ...body.map((cells) => cells[column].length)),
  );
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...body].map(line).join('\n');
}
