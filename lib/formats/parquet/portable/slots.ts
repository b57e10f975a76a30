// Takes a nested Arrow column apart into its leaves. A leaf has a slot for each of its values, and one for each place
// where a null or an empty collection above it cuts the path short.
import { type Data, DataType, type Field } from 'apache-arrow';

export interface Slots {
  /** A value's index in its array. Where the path was cut short: -1, less the definition level that it reached. */
  places: Int32Array;
  /** Absent above the first collection, where they are all 0. */
  repetitions?: Uint16Array;
}

export type VisitLeaf = (data: Data, slots: Slots) => void;

interface Depth {
  definition: number;
  repetition: number;
}

let everyRow = new Int32Array(0);

/** Visits the leaves of a batch's columns in the order of the schema. Each array starts at the start of its buffers. */
export function visitLeaves(fields: readonly Field[], batch: Data, visit: VisitLeaf): void {
  if (everyRow.length < batch.length) everyRow = new Int32Array(2 * batch.length).map((_, row) => row);
  const slots = { places: everyRow.subarray(0, batch.length), repetitions: undefined };
  descendAll(fields, batch, slots, { definition: 0, repetition: 0 }, visit);
}

function descendAll(fields: readonly Field[], parent: Data, slots: Slots, depth: Depth, visit: VisitLeaf): void {
  for (let index = 0; index < fields.length; index++)
    descend(fields[index], parent.children[index], slots, depth, visit);
}

function descend({ type, nullable }: Field, data: Data, above: Slots, depth: Depth, visit: VisitLeaf): void {
  const slots = data.nullCount > 0 ? withNulls(above, data.nullBitmap, depth.definition) : above;
  const definition = depth.definition + Number(nullable);
  if (DataType.isStruct(type)) {
    descendAll(type.children, data, slots, { ...depth, definition }, visit);
  } else if (DataType.isList(type) || DataType.isMap(type)) {
    const inside = { definition: definition + 1, repetition: depth.repetition + 1 };
    const elements = withElements(slots, data.valueOffsets as Int32Array, inside);
    if (DataType.isList(type)) descendAll(type.children, data, elements, inside, visit);
    else descendAll(type.children[0].type.children, data.children[0], elements, inside, visit);
  } else {
    visit(data, slots);
  }
}

function withNulls({ places, repetitions }: Slots, validity: Uint8Array, definition: number): Slots {
  const marked = places.slice();
  for (let slot = 0; slot < marked.length; slot++) {
    const place = marked[slot];
    if (place >= 0 && (validity[place >> 3] & (1 << (place & 7))) === 0) marked[slot] = -1 - definition;
  }
  return { places: marked, repetitions };
}

/** Each collection's slot becomes one for each of its elements. `inside` is the depth of those. */
function withElements(above: Slots, offsets: Int32Array, inside: Depth): Slots {
  const most = above.places.length + offsets[offsets.length - 1];
  const places = new Int32Array(most);
  const repetitions = new Uint16Array(most).fill(inside.repetition);
  let count = 0;
  for (let slot = 0; slot < above.places.length; slot++) {
    const place = above.places[slot];
    repetitions[count] = above.repetitions ? above.repetitions[slot] : 0;
    if (place < 0) places[count++] = place;
    else if (offsets[place] === offsets[place + 1]) places[count++] = -inside.definition;
    else for (let element = offsets[place]; element < offsets[place + 1]; element++) places[count++] = element;
  }
  return { places: places.subarray(0, count), repetitions: repetitions.subarray(0, count) };
}
