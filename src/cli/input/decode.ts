import { TextDecoder } from 'node:util'

/** Thrown once all the text before the fault has been given out, so that the reader can name the position. */
export class UndecodableBytes extends Error {}

const SIGNATURE_BYTES = 16

const NOT_JSON_TEXT: [signature: RegExp, advice: string][] = [
  [/^1f8b/, 'This is a gzip file. Pipe it through `gunzip -c` and give - as the file.'],
  [/^504b0304/, 'This is a zip archive or a spreadsheet, not JSON. Unpack it, or save it as JSON.'],
  [/^53514c69746520666f726d6174/, 'This is a SQLite database, not JSON. For a backup, use `haversack restore`.'],
  [/^(?:fffe0000|0000feff|[0-7].000000|000000[0-7].)/, 'This is UTF-32 or binary data. Save it as JSON in UTF-8.'],
]

/** Decodes UTF-8, UTF-16 or the encoding named. No byte is ever replaced or dropped, bar a byte-order mark. */
export async function* decode(
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  named?: string,
): AsyncGenerator<string> {
  let decoder: StrictDecoder | undefined
  let head = Buffer.alloc(0)
  for await (const chunk of bytes) {
    if (decoder) yield* decoder.write(chunk)
    else {
      head = Buffer.concat([head, chunk])
      if (head.length < SIGNATURE_BYTES) continue
      decoder = new StrictDecoder(encodingOf(head, named))
      yield* decoder.write(head)
    }
  }
  if (!decoder) {
    decoder = new StrictDecoder(encodingOf(head, named))
    yield* decoder.write(head)
  }
  decoder.end()
}

/** JSON starts with an ASCII character, so a zero byte gives away UTF-16 that has no byte-order mark. */
function encodingOf(head: Buffer, named = 'utf-8'): string {
  const hex = head.toString('hex', 0, SIGNATURE_BYTES)
  const advice = NOT_JSON_TEXT.find(([signature]) => signature.test(hex))?.[1]
  if (advice) throw new UndecodableBytes(advice)
  if (/^(?:fffe|..00)/.test(hex)) return 'utf-16le'
  if (/^(?:feff|00..)/.test(hex)) return 'utf-16be'
  return hex.startsWith('efbbbf') ? 'utf-8' : named
}

/** A TextDecoder does not say where it failed. So a scout tries each chunk first, and a bad one is read byte by byte. */
class StrictDecoder {
  readonly #scout: TextDecoder
  readonly #reader: TextDecoder

  constructor(encoding: string) {
    this.#scout = new TextDecoder(encoding, { fatal: true })
    this.#reader = new TextDecoder(encoding, { fatal: true })
  }

  *write(chunk: Uint8Array): Generator<string> {
    if (tryDecode(this.#scout, chunk) !== undefined) return yield this.#reader.decode(chunk, { stream: true })
    let sound = ''
    for (let index = 0; index < chunk.length; index++) {
      const text = tryDecode(this.#reader, chunk.subarray(index, index + 1))
      if (text === undefined) break
      sound += text
    }
    yield sound
    throw new UndecodableBytes(
      `The bytes here are not valid ${this.#reader.encoding.toUpperCase()}. ` +
        'Save the file as UTF-8, or name its encoding, as in --encoding windows-1252.',
    )
  }

  end(): void {
    try {
      this.#reader.decode()
    } catch (cause) {
      const encoding = this.#reader.encoding.toUpperCase()
      throw new UndecodableBytes(`The input ends in the middle of a ${encoding} character. Is it cut short?`, { cause })
    }
  }
}

function tryDecode(decoder: TextDecoder, bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes, { stream: true })
  } catch {
    return undefined
  }
}
