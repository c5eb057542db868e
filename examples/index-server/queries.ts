// The parameters of a request. One that is wrong is an IllegalArgumentError, which the server answers with 400.
import { IllegalArgumentError, type RangeOptions } from 'nio-native';

const DEFAULT_LIMIT = '100';
// A line may have a mebibyte, so a limit on their number alone does not bound an answer.
const MAX_ANSWER_LENGTH = 4 * 2 ** 20;

export function keyIn(query: URLSearchParams): string {
  const key = query.get('key');
  if (key === null) throw new IllegalArgumentError('Ask for a key, as in ?key=11');
  return key;
}

export function integerOf(key: string): bigint {
  if (/^-?\d{1,18}$/.test(key)) return BigInt(key);
  throw new IllegalArgumentError('A key is an integer of at most 18 digits');
}

/** The options of a range. Its limit is one above the request's, which shows whether there is more. */
export function rangeIn<Key>(
  query: URLSearchParams,
  keyOf: (text: string) => Key,
): RangeOptions<Key> & { limit: number } {
  const limit = query.get('limit') ?? DEFAULT_LIMIT;
  if (!/^[1-9]\d{0,3}$/.test(limit)) throw new IllegalArgumentError('limit is a number from 1 to 9999');
  const reverse = query.get('reverse') ?? 'false';
  if (!['true', 'false'].includes(reverse)) throw new IllegalArgumentError('reverse is true or false');
  const [gt, gte, lt, lte] = ['gt', 'gte', 'lt', 'lte'].map((name) => {
    const text = query.get(name);
    return text === null ? undefined : keyOf(text);
  });
  return { gt, gte, lt, lte, reverse: reverse === 'true', limit: Number(limit) + 1 };
}

/** The items of a range that come before number `limit` and fit into one answer, and whether it has more. */
export async function firstOf<Item extends { length: number }>(
  range: AsyncIterable<Item>,
  limit: number,
): Promise<[items: Item[], more: boolean]> {
  const items: Item[] = [];
  let length = 0;
  for await (const item of range) {
    length += item.length;
    if (items.length + 1 === limit || length > MAX_ANSWER_LENGTH) return [items, true];
    items.push(item);
  }
  return [items, false];
}
