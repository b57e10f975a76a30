/** Where one term of `where` or `filter` is evaluated, and why. */
export interface TermPlacement {
  term: string;
  place: 'pushed' | 'residual' | 'planner';
  reason: string;
}

export interface SetAside {
  file: string;
  reason: string;
}
