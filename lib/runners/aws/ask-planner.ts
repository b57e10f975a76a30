import { Lambda } from '@aws-sdk/client-lambda';
import { JobFailedError, reviveError } from '../../base/errors.ts';
import type { ErrorRecord, JobKindName } from '../../base/report.ts';
import type { Explanation } from '../../jobs/export/report.ts';
import { explainAwsError } from '../../storage/aws-errors.ts';

/** What the planner function answers outside an execution: it explains an export, or checks any request. */
export interface Question {
  ask: 'explain' | JobKindName;
  request: unknown;
}

export type PlannerAnswer = { state: 'answered'; explanation?: Explanation } | { state: 'refused'; error: ErrorRecord };

/** Asks the planner function, which unlike its caller can reach the database. Throws its refusal. */
export async function askPlanner(FunctionName: string, question: Question): Promise<Explanation | undefined> {
  const { Payload, FunctionError } = await new Lambda()
    .invoke({ FunctionName, Payload: JSON.stringify(question) })
    .catch((error) => {
      throw explainAwsError(FunctionName, error);
    });
  const text = Payload?.transformToString() ?? '{}';
  if (FunctionError) throw new JobFailedError(`The planner function failed: ${JSON.parse(text).errorMessage}`);
  const answer: PlannerAnswer = JSON.parse(text);
  if (answer.state === 'refused') throw reviveError(answer.error);
  return answer.explanation;
}
