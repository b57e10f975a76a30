/** Counts bad rows against `max_errors`: for a whole unit or, where bad files are set aside, for each file. */
export class ErrorBudget {
  private readonly max: number;
  private readonly isPerFile: boolean;
  private readonly used = new Map<number, number>();

  constructor(max: number, isPerFile: boolean) {
    this.max = max;
    this.isPerFile = isPerFile;
  }

  usedBy(piece: number): number {
    return this.used.get(this.isPerFile ? piece : 0) ?? 0;
  }

  hasRoom(piece: number): boolean {
    return this.usedBy(piece) < this.max;
  }

  spend(piece: number, rows = 1): void {
    this.used.set(this.isPerFile ? piece : 0, this.usedBy(piece) + rows);
  }
}
