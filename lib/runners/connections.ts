import type { Cluster } from '../cassandra/cluster.ts';
import type { ConnectionSettings } from '../cassandra/settings.ts';

/** Connects when a step first asks, and keeps the connection until it is closed. */
export class LazyConnection {
  private readonly settings: () => Promise<ConnectionSettings> | ConnectionSettings | undefined;
  private cluster?: Promise<Cluster>;

  constructor(settings: LazyConnection['settings']) {
    this.settings = settings;
  }

  readonly connect = (localDc?: string): Promise<Cluster> => {
    this.cluster ??= this.open(localDc);
    return this.cluster;
  };

  async close(): Promise<void> {
    const { cluster } = this;
    this.cluster = undefined;
    await cluster?.then((open) => open.close()).catch(() => {});
  }

  private async open(localDc?: string): Promise<Cluster> {
    const [{ connect }, settings] = await Promise.all([import('../cassandra/connect.ts'), this.settings()]);
    if (!settings) throw new Error('A kind of job that connects must have the options for that.');
    return connect({ ...settings, local_dc: localDc ?? settings.local_dc });
  }
}
