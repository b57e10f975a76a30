import * as z from 'zod';
import { ROUTES, type Route } from './routes.ts';

const text = z.string();
const whole = z.int();
const error = z.object({ name: text, message: text, stack: text.optional() });
const summary = {
  job_id: text,
  kind: text,
  status: z.enum(['running', 'interrupted', 'succeeded', 'failed', 'cancelled']),
  created_at: text,
};
const next = text.optional().describe('Pass as `after` for the next page');

const ANSWERS = {
  Accepted: z.object({ job_id: text }),
  Explanation: z.object({
    schema: z.array(z.object({ name: text, type: text, cql_type: text })),
    cql: text,
    terms: z.array(z.object({ term: text, place: z.enum(['pushed', 'residual', 'planner']), reason: text })),
    units: whole,
    partitions: whole.optional(),
    estimated_bytes: whole.optional(),
    estimated_cost_usd: z.number(),
    warnings: z.array(text),
  }),
  JobList: z.object({ jobs: z.array(z.object(summary)), next }),
  Job: z.object({
    ...summary,
    rows: whole,
    rejected: whole,
    share: z.number(),
    units: whole,
    units_done: whole,
    warnings: z.array(text),
    failed_units: z.array(z.object({ unit: whole, error })),
    error: error.optional(),
    report: z.looseObject({}).optional(),
    files: z.array(z.object({ location: text, bytes: whole, url: text.describe('Valid for 15 minutes') })).optional(),
    next,
  }),
  Problem: z.object({ title: text, status: whole, detail: text }),
};

function jsonSchema(schema: z.ZodType): object {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return rest;
}

function operation(operationId: string, { method, path, summary: title, body, answer: [status, name] }: Route): object {
  const content = (type: string, schema: string): object => ({
    [type]: { schema: { $ref: `#/components/schemas/${schema}` } },
  });
  const parameter = (place: string, parameterName: string): object => ({
    name: parameterName,
    in: place,
    required: place === 'path',
    schema: { type: 'string' },
  });
  return {
    operationId,
    summary: title,
    parameters: [
      ...(path.includes('{id}') ? [parameter('path', 'id')] : []),
      ...(method === 'GET' ? [parameter('query', 'after')] : []),
      ...(operationId === 'listJobs' ? [parameter('query', 'limit')] : []),
      ...(operationId.startsWith('start') ? [parameter('header', 'Idempotency-Key')] : []),
    ],
    requestBody: body && {
      required: operationId !== 'resumeJob',
      content: { 'application/json': { schema: jsonSchema(body) } },
    },
    responses: {
      [status]: { description: name, content: content('application/json', name) },
      default: { description: 'A problem, as in RFC 9457', content: content('application/problem+json', 'Problem') },
    },
  };
}

/** The OpenAPI document. `npm run docs` writes it to docs/openapi.json. */
export function openApiDocument(version: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, route] of Object.entries<Route>(ROUTES))
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operation(name, route) };
  return {
    openapi: '3.1.0',
    info: { title: 'ringferry', version },
    security: [{ sigv4: [] }],
    paths,
    components: {
      schemas: Object.fromEntries(Object.entries(ANSWERS).map(([name, schema]) => [name, jsonSchema(schema)])),
      securitySchemes: {
        sigv4: { type: 'apiKey', name: 'Authorization', in: 'header', 'x-amazon-apigateway-authtype': 'awsSigv4' },
      },
    },
  };
}
