/** Why a row is bad. */
export class BadRow {
  readonly reason: string;
  readonly column?: string;

  constructor(reason: string, column?: string) {
    this.reason = reason;
    this.column = column;
  }
}
