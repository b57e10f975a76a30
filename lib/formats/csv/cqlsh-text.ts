// cqlsh escapes text as Python does, with `\\`, `\n` and `\x00`. From Python 3.10 on, its CSV writer then doubles each of
// those backslashes. Before, it put the field in quotes instead.

export type Layers = 1 | 2;

const ONE_LAYER = /^[^\\]*(?:\\(?:["\\nrt]|x[0-9a-f]{2})[^\\]*)*$/;
const TWO_LAYERS = /^[^\\]*(?:\\(?:"|\\(?:[nrt]|\\\\|x[0-9a-f]{2}))[^\\]*)*$/;
const CONTROL: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

/** Whether a field has a backslash other than the one before a quote, which both layers write alike. */
export function hasEscapes(raw: string): boolean {
  return raw.replaceAll('\\"', '').includes('\\');
}

/** Whether some cqlsh could have written a field. */
export function mayBeCqlsh(raw: string, isQuoted: boolean): boolean {
  return (isQuoted ? ONE_LAYER : TWO_LAYERS).test(raw);
}

/** The layers that a field with escapes must have, if it shows. */
export function provedLayers(raw: string, isQuoted: boolean, delimiter: string): Layers | undefined {
  if (!isQuoted) return TWO_LAYERS.test(raw) ? 2 : undefined;
  return TWO_LAYERS.test(raw) && raw.includes(delimiter) ? undefined : 1;
}

/** The text of a field. One that cannot have two layers has one, whatever the rest of its file has. */
export function cqlshText(raw: string, layers: Layers = 2): string {
  return undoLayer(layers === 2 && TWO_LAYERS.test(raw) ? raw.replace(/\\(.)/gs, '$1') : raw);
}

export function undoLayer(text: string): string {
  return text.replace(/\\(?:x([0-9a-f]{2})|(.))/gs, (_, hex, letter) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (CONTROL[letter] ?? letter),
  );
}
