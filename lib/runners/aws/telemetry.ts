import { Logger } from '@aws-lambda-powertools/logger';

/** JSON logs for the stack's functions. */
export const logger: Logger = new Logger({ serviceName: 'ringferry' });
