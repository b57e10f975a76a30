/** An error as it is stored, or passed between threads and functions. */
export interface ErrorRecord {
  name: string;
  message: string;
  /** Set for an error that ringferry did not foresee. */
  stack?: string;
}
