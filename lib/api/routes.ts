import type { z } from 'zod';
import { connectionOptions } from '../base/options/values.ts';
import { changesRequest, explainRequest, exportRequest, importRequest, resumeRequest } from '../jobs/requests.ts';

export interface Route {
  method: 'GET' | 'POST' | 'DELETE';
  path: string;
  summary: string;
  body?: z.ZodObject;
  /** The status of a good answer, and the name of its schema in the OpenAPI document. */
  answer: [200 | 202, 'Accepted' | 'Explanation' | 'JobList' | 'Job'];
}

const LOCAL_OPTIONS = [
  ...Object.keys(connectionOptions),
  'state',
  'stack',
  'checkpoint',
  'follow',
  'interval',
  'settle_seconds',
  'wait_for_success',
];

/** A request schema without the options that only one machine has. */
function onStack(schema: z.ZodObject, ...also: string[]): z.ZodObject {
  const dropped = [...LOCAL_OPTIONS, ...also].filter((name) => name in schema.shape);
  return schema.omit(Object.fromEntries(dropped.map((name) => [name, true])) as never);
}

/** The HTTP API. The construct, the function and the OpenAPI document all derive from this. */
export const ROUTES = {
  startExport: {
    method: 'POST',
    path: '/exports',
    summary: 'Start an export',
    body: onStack(exportRequest),
    answer: [202, 'Accepted'],
  },
  startImport: {
    method: 'POST',
    path: '/imports',
    summary: 'Start an import',
    body: onStack(importRequest),
    answer: [202, 'Accepted'],
  },
  startChanges: {
    method: 'POST',
    path: '/changes',
    summary: "Write a change feed's next batch",
    body: onStack(changesRequest),
    answer: [202, 'Accepted'],
  },
  explain: {
    method: 'POST',
    path: '/explain',
    summary: 'Show what an export would do',
    body: onStack(explainRequest),
    answer: [200, 'Explanation'],
  },
  listJobs: { method: 'GET', path: '/jobs', summary: 'List jobs, newest first', answer: [200, 'JobList'] },
  getJob: {
    method: 'GET',
    path: '/jobs/{id}',
    summary: 'Show a job and, when it is done, its files',
    answer: [200, 'Job'],
  },
  resumeJob: {
    method: 'POST',
    path: '/jobs/{id}/resume',
    summary: 'Continue a job',
    body: onStack(resumeRequest, 'job_id'),
    answer: [202, 'Accepted'],
  },
  cancelJob: { method: 'DELETE', path: '/jobs/{id}', summary: 'Cancel a job', answer: [200, 'Job'] },
} satisfies Record<string, Route>;
