import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { networkProblem, parseNetwork, standingOf } from './networks.js';

const kindOf = (address, ...allowed) => standingOf(address, allowed.map(parseNetwork)).kind;

describe('an address', () => {
  const closed = `0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 127.255.255.254 168.63.129.16 169.254.169.254
    172.16.0.1 172.31.255.255 192.0.0.192 192.0.2.1 192.168.1.1 198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255
    :: ::1 ::7f00:1 ::8.8.8.8 ::ffff:127.0.0.1 ::ffff:a00:1 ::ffff:0:808:808 64:ff9b::a00:1 64:ff9b:1::808:808
    100::1 2001::1 2001:db8::1 2002:808:808::1 4000::1 fc00::1 fd00:ec2::254 fe80::1 fe80::1%eth0 fec0::1 ff02::1
    2606:4700::1111%1 010.8.8.8 example.com`;
  test.each(closed.split(/\s+/))('%s is closed', (address) => expect(kindOf(address)).toBe('closed'));

  const open =
    '8.8.8.8 172.15.255.255 172.32.0.0 100.128.0.0 2606:4700::1111 ::ffff:8.8.8.8 64:ff9b::808:808';
  test.each(open.split(' '))('%s is public', (address) => expect(kindOf(address)).toBe('public'));

  test('keeps its standing in mapped and NAT64 form', () => {
    const property = fc.property(fc.ipV4(), (address) => {
      expect(kindOf(`::ffff:${address}`)).toBe(kindOf(address));
      expect(kindOf(`64:ff9b::${address}`)).toBe(kindOf(address));
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test('of any IPv6 spelling is allowed by a network of itself', () => {
    const unmapped = fc.ipV6().filter((address) => networkProblem(address) === undefined);
    const property = fc.property(unmapped, (address) => kindOf(address, address) === 'allowed');
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe('an allowed network', () => {
  test.each([
    ['10.1.255.255', '10.1.0.0/16', 'allowed'],
    ['10.2.0.0', '10.1.0.0/16', 'closed'],
    ['10.0.0.2', '10.0.0.1', 'closed'],
    ['::ffff:10.1.0.1', '10.1.0.0/16', 'allowed'],
    ['64:ff9b::10.1.0.1', '10.1.0.0/16', 'closed'],
    ['::1', '0.0.0.0/0', 'closed'],
    ['::ffff:127.0.0.1', '::/0', 'closed'],
    ['fd00::5', 'fd00::/8', 'allowed'],
  ])('%s under %s is %s', (address, network, kind) => expect(kindOf(address, network)).toBe(kind));

  test.each(['10.0.0.0/8', '0.0.0.0/0', '127.0.0.1', '::1', 'fd00::/8'])('may be %s', (cidr) => {
    expect(networkProblem(cidr)).toBeUndefined();
  });

  test.each(['', '10/8', '010.0.0.0/8', '10.0.0.0/', '10.0.0.0/33', '::/129', 'lan', '::ffff:10.0.0.0/104'])(
    'may not be %j',
    (cidr) => expect(networkProblem(cidr)).toContain(JSON.stringify(cidr)),
  );
});
