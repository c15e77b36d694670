import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { HookyardProcess } from '../harness/process.js';
import { onFreePorts } from './containers.js';
import type { ControlPlane } from './kubernetes.js';

const HAS_IPV6 = Object.values(networkInterfaces()).some((list) =>
  list!.some(({ address }) => address === '::1'),
);
/** Pods are reached over IPv6 alone, wherever the machine has it. */
const POD_IP = HAS_IPV6 ? '::1' : '127.0.0.1';
const POD_HOST = HAS_IPV6 ? '[::1]' : POD_IP;

/** Does a node's part for one namespace. It runs each pod as a process, mounts its Secrets, probes it, and relays Services. */
export class Kubelet {
  /** Every pod that has run, by its uid. */
  readonly pods = new Map();
  private readonly relays = new Map();
  private isStopping = false;
  private readonly running;

  constructor(
    private readonly cluster: ControlPlane,
    private readonly namespace: string,
    private readonly folder: string,
    /** Gets each process, so that it is ended with the test. */
    private readonly processes: HookyardProcess[],
  ) {
    this.running = this.run();
    // `stop` throws it.
    this.running.catch(() => {});
  }

  get ready() {
    return [...this.pods.values()].filter(({ isReady }) => isReady);
  }

  /** What stands for a Service's name and port. Each connection goes to a ready pod that the Service selects. */
  async addressOf(service: string) {
    if (!this.relays.has(service)) {
      const relay = createServer((socket) => {
        socket.on('error', () => {});
        this.portBehind(service).then(
          (port) => socket.pipe(connect(port, POD_IP).on('error', () => socket.destroy())).pipe(socket),
          () => socket.destroy(),
        );
      });
      this.relays.set(service, relay.listen(0, POD_IP));
      await once(relay, 'listening');
    }
    return `${POD_HOST}:${this.relays.get(service).address().port}`;
  }

  async stop() {
    this.isStopping = true;
    for (const relay of this.relays.values()) relay.close();
    await this.running;
  }

  private async portBehind(service: string) {
    const [host, port] = service.split(':');
    const { spec } = (await this.cluster.list(this.namespace, 'services')).find(
      ({ metadata }) => host === `${metadata.name}.${metadata.namespace}.svc`,
    );
    const pod = this.ready.findLast(({ labels }) =>
      Object.entries(spec.selector).every(([label, value]) => labels[label] === value),
    );
    return pod.portNamed(spec.ports.find((each) => each.port === Number(port)).targetPort);
  }

  private async run() {
    for (; !this.isStopping; await sleep(250)) {
      const listed = await this.cluster.list(this.namespace, 'pods');
      const wanted = listed.filter(({ metadata }) => !metadata.deletionTimestamp);
      for (const [uid, pod] of this.pods) {
        if (pod.isDeleted || wanted.some(({ metadata }) => metadata.uid === uid)) continue;
        Object.assign(pod, { isDeleted: true, isReady: false }).process.signal('SIGTERM');
      }
      for (const { metadata, spec } of wanted) {
        if (!this.pods.has(metadata.uid)) this.pods.set(metadata.uid, await this.start(metadata, spec));
        await this.report(metadata.name, this.pods.get(metadata.uid));
      }
    }
  }

  private async start({ name, labels }, { containers: [container], volumes }) {
    const given = Object.fromEntries(container.env.map(({ name, value = '' }) => [name, value]));
    for (const mount of container.volumeMounts ?? []) {
      const mounted = join(this.folder, name, mount.mountPath);
      mkdirSync(mounted, { recursive: true });
      for (const { secret } of volumes.find((volume) => volume.name === mount.name).projected.sources) {
        const { data } = await this.cluster.call(
          'GET',
          `/api/v1/namespaces/${this.namespace}/secrets/${secret.name}`,
        );
        for (const { key, path } of secret.items) writeFileSync(join(mounted, path), data[key], 'base64');
      }
      for (const variable in given) given[variable] = given[variable].replace(mount.mountPath, mounted);
    }
    for (const variable of Object.keys(given).filter((name) => name.endsWith('_ADDRESS')))
      given[variable] = await this.addressOf(given[variable]);

    const { env, ports } = await onFreePorts(container.args, given);
    const portNamed = (name) => ports[container.ports.find((port) => port.name === name).containerPort];
    const probes = ['startupProbe', 'livenessProbe', 'readinessProbe']
      .flatMap((probe) => container[probe]?.httpGet ?? [])
      .map(({ port, path }) => `http://${POD_HOST}:${portNamed(port)}${path}`);
    const process = new HookyardProcess(container.args, env);
    this.processes.push(process);
    return { name: container.name, labels, env, portNamed, probes, process };
  }

  private async report(name: string, pod) {
    const { isRunning, child } = pod.process;
    const passes = (url) =>
      fetch(url).then(
        ({ ok }) => ok,
        () => false,
      );
    // Once it is ready, it is left in peace.
    pod.isReady = isRunning && (pod.isReady || (await Promise.all(pod.probes.map(passes))).every(Boolean));
    const phase = isRunning ? 'Running' : child.exitCode === 0 ? 'Succeeded' : 'Failed';
    if (pod.reported === `${phase} ${pod.isReady}`) return;
    pod.reported = `${phase} ${pod.isReady}`;
    const ready = {
      type: 'Ready',
      status: pod.isReady ? 'True' : 'False',
      lastTransitionTime: new Date().toISOString(),
    };
    const path = `/api/v1/namespaces/${this.namespace}/pods/${name}/status`;
    await this.cluster.call('PATCH', path, { status: { phase, conditions: [ready] } });
  }
}
