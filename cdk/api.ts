import { AccessLogFormat } from 'aws-cdk-lib/aws-apigateway';
import { HttpApi, HttpMethod, HttpStage, LogGroupLogDestination } from 'aws-cdk-lib/aws-apigatewayv2';
import { HttpIamAuthorizer } from 'aws-cdk-lib/aws-apigatewayv2-authorizers';
import { HttpLambdaIntegration } from 'aws-cdk-lib/aws-apigatewayv2-integrations';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import type { Construct } from 'constructs';
import { ROUTES } from '../lib/api/routes.ts';
import { vendedLogGroup } from './functions.ts';

const ACCESS_LOG = {
  request: '$context.requestId',
  caller: '$context.identity.userArn',
  route: '$context.routeKey',
  status: '$context.status',
  time: '$context.requestTime',
};

/** The HTTP API, with IAM authorization on every route. */
export function httpApi(scope: Construct, handler: IFunction): HttpApi {
  const api = new HttpApi(scope, 'Http', { createDefaultStage: false, defaultAuthorizer: new HttpIamAuthorizer() });
  const integration = new HttpLambdaIntegration('Api', handler);
  for (const { method, path } of Object.values(ROUTES))
    api.addRoutes({ path, methods: [HttpMethod[method]], integration });
  new HttpStage(scope, 'Stage', {
    httpApi: api,
    autoDeploy: true,
    // Each POST makes the planner talk to the database.
    throttle: { rateLimit: 20, burstLimit: 50 },
    accessLogSettings: {
      destination: new LogGroupLogDestination(vendedLogGroup(scope, 'Http', 'apigateway')),
      format: AccessLogFormat.custom(JSON.stringify(ACCESS_LOG)),
    },
  });
  return api;
}
