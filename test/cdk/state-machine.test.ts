// What the emulator ignores is checked here, on the synthesized template.

import { StateMachine } from 'aws-local-stepfunctions';
import { describe, expect, it } from 'vitest';
import { templateOf } from './templates.ts';

const template = templateOf();
const [{ Properties: machine }] = Object.values(template.findResources('AWS::StepFunctions::StateMachine'));
const { States: states } = JSON.parse(
  machine.DefinitionString['Fn::Join'][1].map((part) => (typeof part === 'string' ? part : 'ref')).join(''),
);

it('maps over units in S3, in Standard children, capped by max_workers, and keeps no results', () => {
  expect(machine.StateMachineType ?? 'STANDARD').toBe('STANDARD');
  expect(states.Units).toMatchObject({
    MaxConcurrencyPath: '$.max_workers',
    ResultPath: null,
    ItemReader: { ReaderConfig: { InputType: 'JSON' }, Parameters: { 'Key.$': '$.work_list' } },
    ItemProcessor: { ProcessorConfig: { Mode: 'DISTRIBUTED', ExecutionType: 'STANDARD' } },
  });
});

it("plans even if the account's limits cannot be read", () => {
  expect(states['Account limits']).toMatchObject({
    Next: 'Plan',
    Catch: [{ ErrorEquals: ['States.ALL'], Next: 'Plan', ResultPath: null }],
  });
});

it('runs every function on Node.js 24', () => {
  const runtimes = Object.values(template.findResources('AWS::Lambda::Function')).map(
    (each) => each.Properties.Runtime,
  );
  expect(new Set(runtimes)).toEqual(new Set(['nodejs24.x']));
});

describe('the worker loop', () => {
  const { StartAt, States } = states.Units.ItemProcessor;

  /** Runs the loop in an independent interpreter against a worker that gives these answers in turn. */
  async function callsUntilEnd(answers) {
    let calls = 0;
    const Work = () => {
      const answer = answers[Math.min(calls++, answers.length - 1)];
      if (typeof answer === 'string') throw Object.assign(new Error(answer), { name: answer });
      return { Payload: { done: answer } };
    };
    const loop = new StateMachine({ StartAt, States }, { validationOptions: { noValidate: true } });
    const overrides = { taskResourceLocalHandlers: { Work }, retryIntervalOverrides: { Work: 0 } };
    const succeeded = await loop.run({}, { overrides }).result.then(
      () => true,
      () => false,
    );
    return { calls, succeeded };
  }

  it.each([
    [[false, false, true], 3, true],
    [['TransientError', 'Lambda.TooManyRequestsException', 'Sandbox.Timedout', 'Lambda.Unknown', true], 5, true],
    [['Runtime.OutOfMemory', true], 2, true],
    [[...Array(200).fill('Lambda.TooManyRequestsException'), true], 201, true],
    [['TransientError'], 6, false],
    [['JobFailedError'], 1, false],
    [['InvalidRequestError'], 1, false],
    [['TypeError'], 1, false],
  ])('for answers %j makes %d calls', async (answers, calls, succeeded) => {
    expect(await callsUntilEnd(answers)).toEqual({ calls, succeeded });
  });

  it.each(['Lambda.ResourceNotReadyException', 'Lambda.ResourceConflictException'])(
    'waits over an hour for a function that was idle and answers %s',
    (error) => {
      for (const task of [states.Plan, States.Work]) {
        const { MaxAttempts, MaxDelaySeconds } = task.Retry.find((rule) => rule.ErrorEquals.includes(error));
        // Full jitter halves a wait on average.
        expect((MaxAttempts * MaxDelaySeconds) / 2).toBeGreaterThan(3600);
      }
    },
  );

  it('waits with jitter', () => {
    expect(States.Work.Retry.map((rule) => rule.JitterStrategy)).toEqual(['FULL', 'FULL']);
  });
});
