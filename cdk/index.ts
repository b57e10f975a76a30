export type { ConnectionProps, Place, RingferryProps, ScheduledJob, UploadRule, VpcEndpoints } from './props.ts';
export { Ringferry } from './ringferry.ts';
