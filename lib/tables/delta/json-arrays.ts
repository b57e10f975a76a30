// Turns values of JSON into an Arrow array. Arrow's own builders leave a nested array short when it ends in nulls.
import { Data, DataType, util } from 'apache-arrow';

/** Takes the types that a Delta log has: strings, booleans, whole numbers, and lists, maps and structs of them. */
export function arrayOf(values: unknown[], type: DataType): Data {
  const isPresent = values.map((value) => value !== null && value !== undefined);
  const nulls = isPresent.filter((each) => !each).length;
  const { offsets, data, children } = partsOf(values, type);
  return new Data(type, 0, values.length, nulls, [offsets, data, util.packBools(isPresent)] as never, children);
}

function partsOf(values: unknown[], type: DataType): { offsets?: Int32Array; data?: unknown; children?: Data[] } {
  if (DataType.isBool(type)) return { data: util.packBools(values) };
  if (DataType.isInt(type)) {
    const numbers = values.map((value) => Number(value ?? 0));
    return { data: type.bitWidth === 64 ? BigInt64Array.from(numbers, BigInt) : Int32Array.from(numbers) };
  }
  if (DataType.isUtf8(type)) {
    const texts = values.map((value) => Buffer.from(String(value ?? '')));
    return { offsets: offsetsOf(texts), data: Buffer.concat(texts) };
  }
  if (DataType.isStruct(type)) {
    const valuesOf = (name: string): unknown[] =>
      values.map((value) => (value as Record<string, unknown> | null)?.[name]);
    return { children: type.children.map((field) => arrayOf(valuesOf(field.name), field.type)) };
  }
  const lists = values.map((value) => (DataType.isMap(type) ? entriesOf(value) : ((value ?? []) as unknown[])));
  return { offsets: offsetsOf(lists), children: [arrayOf(lists.flat(), type.children[0].type)] };
}

function entriesOf(map: unknown): unknown[] {
  return Object.entries(map ?? {}).map(([key, value]) => ({ key, value }));
}

function offsetsOf(parts: { length: number }[]): Int32Array {
  const offsets = new Int32Array(parts.length + 1);
  for (const [index, { length }] of parts.entries()) offsets[index + 1] = offsets[index] + length;
  return offsets;
}
