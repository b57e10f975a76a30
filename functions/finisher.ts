export { finish as handler } from '../lib/runners/aws/lambda-steps.ts';
