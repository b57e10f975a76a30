// Types that refuse a misspelt choice, such as `format: 'parqet'`, and still take any `string`.

/** A request in which each choice is checked. `Given` is inferred: it is every text that the caller gave for one. */
export type Spelled<Input, Checked, Given extends string> = {
  [Name in keyof Input]: Name extends keyof Checked
    ? Option<Input[Name], NonNullable<Checked[Name]>, Given>
    : Input[Name];
};

type Option<Input, Checked, Given extends string> = [Checked] extends [string]
  ? string extends Checked
    ? Input
    : Checked | Accepted<Given, Checked> | Extract<Input, undefined>
  : Input;

/** A choice in any letter case, or text that is not known until the program runs. */
type Accepted<Given extends string, Choices extends string> = Given extends unknown
  ? IsLiteral<Given> extends false
    ? Given
    : Lowercase<Given> extends Lowercase<Choices>
      ? Given
      : never
  : never;

type IsLiteral<Text extends string> = Record<never, never> extends Record<Text, true> ? false : true;
