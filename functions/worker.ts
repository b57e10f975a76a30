export { work as handler } from '../lib/runners/aws/lambda-steps.ts';
