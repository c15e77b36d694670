import { gzipSync } from 'node:zlib';
import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { readImportFile } from './reading.js';

const read = (file, options = {}) => readImportFile(Buffer.from(file), { maxBytes: 1e6, ...options });
const fieldsIn = (file, options?) => read(file, options).lines.map(({ fields, errors }) => errors ?? fields);
const faultsIn = (file) =>
  read(file).lines.flatMap(({ line, errors }) =>
    errors ? `${line} ${errors[0].field}: ${errors[0].message}` : [],
  );

describe('CSV', () => {
  const ROW = {
    kind: 'subscription',
    tenant: 'auth0|77',
    number: 4711,
    url: 'https://a.example/h',
    eventTypes: ['a.b', 'c'],
    name: 'Café',
    enabled: false,
  };
  const PLAIN =
    'tenant,number,url,eventTypes,name,enabled\nauth0|77,4711,https://a.example/h,"a.b,c",Café,false\n';

  test.each([
    ['plain', PLAIN],
    ['with a mark and CRLF', `\ufeff${PLAIN.replaceAll('\n', '\r\n')}`],
    ['with CR alone', PLAIN.replaceAll('\n', '\r')],

    ['compressed', gzipSync(PLAIN)],
    [
      'as Unicode text',
      Buffer.from(
        '\ufefftenant\tnumber\turl\tevents\tname\tactive\r\nauth0|77\t4711\thttps://a.example/h\ta.b c\tCafé\t0\r\n',
        'utf16le',
      ),
    ],
    [
      'from a German sheet',
      'sep=;\nPartner, Stand Mai;;\n;;\nTenant ID;Number;URL;Event Types;Name;Enabled;;\nauth0|77;4.711;https://a.example/h;a.b, c;Café;FALSCH;;\n;;;;;;;\n',
    ],
    [
      'typed by hand',
      'tenant, number, url, event_types, name, enabled\nauth0|77, 4711.0, https://a.example/h, "a.b, c", Café, no',
    ],
    [
      'from PostgreSQL',
      'tenant_id,number,endpoint_url,events,name,is_active,description,created_at\nauth0|77,4711,https://a.example/h,"{a.b,c}",Café,f,NULL,2024-01-02 03:04:05\n',
    ],
  ])('is read %s', (_, file) => expect(fieldsIn(file)).toEqual([ROW]));

  test('any text survives in a quoted cell, and each row keeps its line', () => {
    const text = fc
      .string({ unit: fc.constantFrom(...'a,;|"\né漢 '), minLength: 1 })
      .map((inner) => `x${inner}x`);
    fc.assert(
      fc.property(fc.array(text, { minLength: 1 }), fc.constantFrom(',', ';', '\t'), (texts, delimiter) => {
        const rows = texts.map((one) => `https://a.example${delimiter}"${one.replaceAll('"', '""')}"`);
        const { lines } = read([`url${delimiter}description`, ...rows].join('\r\n'));
        expect(lines.map(({ fields }) => fields.description)).toEqual(texts);
        expect(lines.at(-1).line).toBe(1 + ['', ...rows.slice(0, -1)].join('\n').split('\n').length);
      }),
      { seed: 20261225, numRuns: 300 },
    );
  });

  test('a rate is read in each spelling that has one meaning', () => {
    const rates = ['2,5', '2.50E+00', '1 500'].map(
      (cell) => fieldsIn(`url;rateLimit\nhttps://a.example;${cell}`)[0].rateLimit,
    );
    expect(rates).toEqual([2.5, 2.5, 1500]);
  });

  test('members, JSON and guarded text', () => {
    const file = `url,headers.X-Shop,retry.maxAttempts,filter,name,id\nhttps://a.example,north,3,"{""n"": 1}",'=abc,="007"`;
    expect(fieldsIn(file)).toEqual([
      {
        kind: 'subscription',
        url: 'https://a.example',
        headers: { 'X-Shop': 'north' },
        retry: { maxAttempts: 3 },
        filter: { n: 1 },
        name: '=abc',
        id: '007',
      },
    ]);
  });

  test('what a spreadsheet has spoilt is named, and never quoted', () => {
    const rows = ['1.23457E+11,', '#NAME?,', 'hush ,', 'hush,"1,000"', 'hush,1,surplus', 'fine,', '"hush,'];
    const faults = faultsIn(
      ['url,secret,rateLimit', ...rows.map((row) => `https://a.example,${row}`)].join('\n'),
    );
    expect(faults.map((fault) => fault.split(':')[0])).toEqual([
      '2 secret',
      '3 secret',
      '4 secret',
      '5 rateLimit',
      '6 ',
      '8 ',
    ]);
    expect(faults.join()).not.toContain('hush');
  });

  test('a column that may matter is not left out in silence', () => {
    expect(() => read('url,secert\nhttps://a.example,hush')).toThrow(
      '"secert" is not known. Rename it, perhaps to secret',
    );
    expect(() => read('url,headers.X-Key,Headers.x-key\n')).toThrow('a second time');
    expect(() => read('url,events,eventTypes\n')).toThrow('a second time');
    expect(read('url,owner\nhttps://a.example,Ann').notes).toEqual([
      'The column "owner" is not known, and is left out.',
    ]);
    expect(() => read('id,name\nacme,Acme')).toThrow('--kind');
    expect(fieldsIn('tenant,name\nacme,Acme', { kind: 'tenant' })).toEqual([
      { kind: 'tenant', id: 'acme', name: 'Acme' },
    ]);
    expect(() => read('PK\x03\x04...')).toThrow('Save the sheet as CSV');
  });

  test.each(
    'paused deleted disabled inactive archived revoked state suspended deleted_at expires_at gesperrt on_hold country scopes allowed_ips last_day'.split(
      ' ',
    ),
  )(
    'the column %s may narrow what is sent or allowed, so it stops the import unless it is empty',
    (heading) => {
      for (const [kind, field] of [
        ['subscription', 'url'],
        ['key', 'key'],
        ['tenant', 'id'],
      ]) {
        const file = (cell) => `${field},${heading}\nfirst,NULL\nsecond,${cell}`;
        expect(() => read(file('yes'), { kind })).toThrow(`Line 1: The column "${heading}" is not known`);
        expect(fieldsIn(file(''), { kind })).toEqual(
          ['first', 'second'].map((value) => ({ kind, [field]: value })),
        );
      }
    },
  );

  test('columns for people, and row numbers, are left out', () => {
    const file =
      ',url,Notes,Contact e-mail,created_by,last_used_at,note: paused\n0,https://a.example,a,b,c,d,e';
    expect(fieldsIn(file)).toEqual([{ kind: 'subscription', url: 'https://a.example' }]);
  });

  test.each([
    ['url,,name\nhttps://a.example,paused,Ann', '2 : Has a cell under no heading'],
    [
      'url,active\nhttps://a.example,x\nhttps://b.example,',
      '3 enabled: Is empty, where other rows have a tick',
    ],
    ['url,status\nhttps://a.example,paused', '2 status: Only an event type has one'],
    ['key,active\nold-key-1,no', '2 enabled: A key cannot be disabled'],
  ])('a row that may not be in use is a bad line: %j', (file, fault) =>
    expect(faultsIn(file)).toEqual([expect.stringContaining(fault)]),
  );

  test('an object in a cell keeps the members that have columns', () => {
    const [{ headers }] = fieldsIn('url,headers.A,headers\nhttps://a.example,1,"{""B"":""2""}"');
    expect(headers).toEqual({ A: '1', B: '2' });
  });

  describe.each(['secret', 'key', 'headers.X-Token', 'auth.password', 'auth.clientSecret', 'auth.username'])(
    'the credential in %s',
    (heading) => {
      const valueIn = (file) => {
        const [{ fields, errors }] = read(file).lines;
        return errors ? undefined : heading.split('.').reduce((value, name) => value[name], fields);
      };

      test('is read byte for byte, or is a bad line', () => {
        const credential = fc
          .string({ unit: fc.constantFrom(...`'",; =+@7a\u00a0`), minLength: 1 })
          .filter((text) => text.trim() !== '');
        fc.assert(
          fc.property(credential, fc.constantFrom(',', ', ', ' ; ', '\t'), (given, between) => {
            fc.pre(!/^="\d+"$/.test(given));
            const rows = [
              ['url', heading, 'name'],
              ['https://a.example', `"${given.replaceAll('"', '""')}"`, 'Ann'],
            ];
            const value = valueIn(rows.map((cells) => cells.join(between)).join('\n'));
            expect(/^[a",;].*[a7",;]$/.test(given) ? [given] : [given, undefined]).toContain(value);
          }),
          { seed: 20261226, numRuns: 300 },
        );
      });

      test.each([
        "'7fK2mQ9xLp4Zr8Tb",
        '"7fK2mQ9xLp4Zr8Tb, "',
        '="7fK2"',
        '1.23457E+11',
        '12345678.0',
        '1234567890123450000',
      ])('is a bad line as %s', (cell) =>
        expect(valueIn(`url,${heading}\nhttps://a.example,${cell}`)).toBeUndefined(),
      );

      test('is a bad line if it is not UTF-8', () =>
        expect(valueIn(Buffer.from(`url,${heading}\nhttps://a.example,gr\xfcn`, 'latin1'))).toBeUndefined());

      test("loses only its column's padding", () => {
        expect(valueIn(`url, ${heading}\nhttps://a.example, hush`)).toBe('hush');
        expect(valueIn(`url, name,${heading}\nhttps://a.example, Ann, hush`)).toBeUndefined();
      });
    },
  );

  test('other text keeps its apostrophes and spaces', () => {
    const file = `url,name,description,headers.Version\nhttps://a.example,'90s Records,"one, ",2.0`;
    expect(fieldsIn(file)).toMatchObject([
      { name: "'90s Records", description: 'one, ', headers: { Version: '2.0' } },
    ]);
  });

  test.each([
    '42.0',
    '42,00',
    '1.234',
    '1 234',
    '4.2E+01',
    '4.2E1',
    '1234567890123450000',
    '1-Mar',
    'Sep-24',
    '1/2/2024',
  ])('the tenant %s is a bad line, unless it is guarded as text', (id) => {
    const file = (cell) => `kind;tenant;id\nsubscription;${cell};\ntenant;${cell};\ntenant;;${cell}`;
    expect(faultsIn(file(id))).toEqual(Array(3).fill(expect.stringContaining('spreadsheet')));
    expect(fieldsIn(file(`="${id}"`)).map((fields) => fields.tenant ?? fields.id)).toEqual([id, id, id]);
  });

  test("a subscription's id is read as the whole number that it was, or is a bad line", () => {
    const ids = ['4711.0', '4711,00', '4,711', "'4711", '4.711', '1-Mar'].map(
      (cell) => fieldsIn(`url;id\nhttps://a.example;${cell}`)[0].id,
    );
    expect(ids).toEqual(['4711', '4711', '4711', '4711', undefined, undefined]);
  });
});

describe('JSON', () => {
  const TENANTS = ['a', 'b'].map((id) => ({ kind: 'tenant', id }));
  const LINES = TENANTS.map((one) => JSON.stringify(one));

  test.each([
    ['as lines', `${LINES.join('\r\n\r\n')}\r\n`],
    ['as joined files', LINES.map((line) => `\ufeff${line}\n`).join('')],
    ['as an array', JSON.stringify(TENANTS, null, 2)],
    ['indented', TENANTS.map((one) => JSON.stringify(one, null, 2)).join('\n')],
    ['in UTF-16', Buffer.from(`\ufeff${LINES.join('\n')}`, 'utf16le')],
  ])('is read %s', (_, file) => expect(fieldsIn(file)).toEqual(TENANTS));

  test('a fault stays in its line, the first included', () => {
    const file = Buffer.from(
      ['{"kind": "tenant", "id": {', LINES[0], '7', '{"id": "caf\xe9"}', LINES[1]].join('\n'),
      'latin1',
    );
    expect(read(file).lines.map(({ line, errors }) => [line, !errors])).toEqual([
      [1, false],
      [2, true],
      [3, false],
      [4, false],
      [5, true],
    ]);
  });
});
