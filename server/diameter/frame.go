package diameter

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"

	"github.com/fiorix/go-diameter/v4/diam"
)

const readBufferSize = 16 << 10

// frame is one message as it came off the stream.
type frame struct {
	header diam.Header
	body   []byte

	// fault is set when the header or a lack of memory rules the message out. body
	// then holds only what had arrived, which usually has the Session-Id.
	fault *Error
	// last is set when there is no telling where the next message starts.
	last bool
}

// frameReader splits a stream into messages.
type frameReader struct {
	stream *bufio.Reader
	skip   int // the length of the last message, if it was only peeked at

	// reserve is asked before a message larger than the buffer gets memory, and
	// returns nil to refuse.
	reserve func(size int) (release func())
}

func newFrameReader(stream io.Reader, reserve func(int) func()) *frameReader {
	return &frameReader{stream: bufio.NewReaderSize(stream, readBufferSize), reserve: reserve}
}

// next returns the next message. One of more than limit bytes comes back at
// once as a fault, and is passed over without being stored: behind an agent,
// closing would punish every other sender on the connection.
func (r *frameReader) next(limit int) (frame, error) {
	if _, err := r.stream.Discard(r.skip); err != nil {
		return frame{}, err
	}
	r.skip = 0

	raw, err := r.stream.Peek(diam.HeaderLength)
	if err != nil {
		return frame{}, err
	}
	f := frame{header: decodeHeader(raw)}
	f.fault, f.last = checkFraming(&f.header, limit)
	length := max(int(f.header.MessageLength), diam.HeaderLength)
	wanted := min(length, readBufferSize)
	if f.fault != nil {
		wanted = min(length, r.stream.Buffered())
	}
	// Nothing is allocated on the word of a header alone.
	arrived, err := r.stream.Peek(wanted)
	if err != nil {
		return frame{}, err
	}
	var release func()
	if f.fault == nil && length > readBufferSize {
		if release = r.reserve(length); release == nil {
			f.fault = shedFailures[ShedMemory]
		}
	}
	if release == nil {
		f.body, r.skip = bytes.Clone(arrived[diam.HeaderLength:]), length
		return f, nil
	}

	defer release()
	message := make([]byte, length)
	if _, err := io.ReadFull(r.stream, message); err != nil {
		return frame{}, err
	}
	f.body = message[diam.HeaderLength:]
	return f, nil
}

// discard reads until the stream ends, however it ends.
func (r *frameReader) discard() { _, _ = io.Copy(io.Discard, r.stream) }

// decodeHeader goes on where diam.Header stops, at a bad length, because the
// answer needs the identifiers that follow.
func decodeHeader(b []byte) diam.Header {
	return diam.Header{
		Version:       b[0],
		MessageLength: uint24(b[0:]),
		CommandFlags:  b[4],
		CommandCode:   uint24(b[4:]),
		ApplicationID: binary.BigEndian.Uint32(b[8:]),
		HopByHopID:    binary.BigEndian.Uint32(b[12:]),
		EndToEndID:    binary.BigEndian.Uint32(b[16:]),
	}
}

// uint24 returns the low three octets of a 32-bit word.
func uint24(word []byte) uint32 { return binary.BigEndian.Uint32(word) & (1<<24 - 1) }

// checkFraming applies RFC 6733 clause 3 and the size limit.
func checkFraming(h *diam.Header, limit int) (fault *Error, last bool) {
	length := int(h.MessageLength)
	// Answers are spared the padding rule, since nothing can be said back.
	badLength := length < diam.HeaderLength || (length%4 != 0 && isRequest(h))
	switch {
	case h.Version != protocolVersion:
		// Unless the rest looks like a request, this is not Diameter at all.
		return Errorf(UnsupportedVersion, "Diameter version %d is not supported; send version 1", h.Version),
			badLength || length > limit || !isRequest(h)
	case badLength:
		return Errorf(InvalidMessageLength, "Message Length is %d; it must be a multiple of 4, and at least 20", length), true
	case length > limit:
		return Errorf(InvalidMessageLength, "the message has %d bytes; the limit is %d", length, limit), false
	default:
		return nil, false
	}
}
