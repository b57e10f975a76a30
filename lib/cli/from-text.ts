/** The value that a flag's or a variable's text stands for. Text that is none stays text, for the request's schema to refuse. */
export function fromText(type: string, text: string): unknown {
  if (type === 'boolean' && /^(true|false)$/i.test(text)) return text.toLowerCase() === 'true';
  if (type === 'integer' && /^-?\d+([_,]\d{3})*$/.test(text)) return Number(text.replace(/[_,]/g, ''));
  return text;
}
