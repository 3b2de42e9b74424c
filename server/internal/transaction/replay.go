package transaction

import (
	"context"
	"crypto/sha256"
	"encoding/binary"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/db/store"
	"pghss/server/diameter"
)

// Replayed reports whether w is a resend of a request that has been committed, on any node. The procedure must then
// answer it without changing any state (RFC 6733 clause 3). It must ask after it has taken its locks, because the
// original may be the writer that held them.
func (tx *Tx) Replayed(ctx context.Context, w *Write) (bool, error) {
	if !w.Request.Retransmitted() {
		return false, nil
	}
	return tx.AppliedUpdateExists(ctx, store.AppliedUpdateExistsParams{
		OriginHost: w.Request.Origin, EndToEndID: int64(w.Request.Header.EndToEndID), Digest: w.Digest,
	})
}

// applied lists the requests to record. A replay is recorded again: its original may be visible although no synchronous
// standby has it yet, and only a commit that writes waits for that.
func applied[T Writer](items []T) (list store.AppliedUpdateRecordParams) {
	for _, item := range items {
		if w := item.write(); w.Result == nil {
			list.OriginHosts, list.Digests = append(list.OriginHosts, w.Request.Origin), append(list.Digests, w.Digest)
			list.EndToEndIds = append(list.EndToEndIds, int64(w.Request.Header.EndToEndID))
		}
	}
	return list
}

// DigestOf hashes what a request asks for: its command, User-Name and vendors' AVPs. The other AVPs of the base protocol
// are left out, since a resend that takes another way may have others.
func DigestOf(req *diameter.Request) []byte {
	text := binary.BigEndian.AppendUint32(make([]byte, 0, 512), req.Header.CommandCode)
	for _, a := range req.AVPs {
		if a.VendorID != 0 || diameter.UserName.Is(a) {
			text = appendAVP(text, a)
		}
	}
	sum := sha256.Sum256(text)
	return sum[:16]
}

func appendAVP(text []byte, a *diam.AVP) []byte {
	text = binary.BigEndian.AppendUint32(text, a.Code)
	if _, grouped := a.Data.(*diam.GroupedAVP); !grouped {
		value := diameter.BytesOf(a)
		return append(binary.BigEndian.AppendUint32(text, uint32(len(value))), value...)
	}
	for _, member := range diameter.GroupOf(a) {
		text = appendAVP(text, member)
	}
	return text
}
