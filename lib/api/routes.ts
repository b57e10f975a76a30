import type { z } from 'zod';
import { resumeRequest } from '../engine/options.ts';
import { changesRequest } from '../jobs/changes/options.ts';
import { explainRequest, exportRequest } from '../jobs/export/options.ts';
import { importRequest } from '../jobs/import/options.ts';

export interface Route {
  method: 'GET' | 'POST' | 'DELETE';
  path: string;
  summary: string;
  /** Of these options, a stack refuses those that are for one machine. */
  body?: z.ZodObject;
  /** The status of a good answer, and the name of its schema in the OpenAPI document. */
  answer: [200 | 202, 'Accepted' | 'Explanation' | 'JobList' | 'Job'];
}

/** The HTTP API. The construct, the function and the OpenAPI document all derive from this. */
export const ROUTES = {
  startExport: {
    method: 'POST',
    path: '/exports',
    summary: 'Start an export',
    body: exportRequest,
    answer: [202, 'Accepted'],
  },
  startImport: {
    method: 'POST',
    path: '/imports',
    summary: 'Start an import',
    body: importRequest,
    answer: [202, 'Accepted'],
  },
  startChanges: {
    method: 'POST',
    path: '/changes',
    summary: "Write a change feed's next batch",
    body: changesRequest,
    answer: [202, 'Accepted'],
  },
  explain: {
    method: 'POST',
    path: '/explain',
    summary: 'Show what an export would do',
    body: explainRequest,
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
    body: resumeRequest,
    answer: [202, 'Accepted'],
  },
  cancelJob: { method: 'DELETE', path: '/jobs/{id}', summary: 'Cancel a job', answer: [200, 'Job'] },
} satisfies Record<string, Route>;
