import * as z from 'zod';
import { factsOf, type OptionFacts } from './declare.ts';

/** One option of a request, as the command line and the option reference show it. */
export interface OptionSummary {
  name: string;
  type: string;
  description: string;
  required: boolean;
  default?: unknown;
  choices?: string[];
  facts: Partial<OptionFacts>;
}

/** Lists the options of a request schema. */
export function listOptions(schema: z.ZodObject): OptionSummary[] {
  const { properties = {} } = z.toJSONSchema(schema, { unrepresentable: 'any' });
  return Object.entries(properties as Record<string, z.core.JSONSchema.BaseSchema>).map(([name, property]) => ({
    name,
    type: String(property.type ?? 'string'),
    description: property.description ?? '',
    required: !schema.shape[name].safeParse(undefined).success,
    default: property.default,
    facts: factsOf(schema.shape, name),
    choices: property.enum as string[] | undefined,
  }));
}

/** The flag for an option. */
export function flagOf(name: string): string {
  return `--${name.replaceAll('_', '-')}`;
}
