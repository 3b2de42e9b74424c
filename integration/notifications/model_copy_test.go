package notifications_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// owners says which reference the start of a leaf belongs to.
var owners = map[string]uint32{
	"RepositoryData/": 0, "PublicIdentifiers": 10, ext + "AllIdentities": 10, ext + "RegisteredIdentities": 10,
	ext + "ImplicitIdentities": 10, ext + "AliasIdentities": 10, userState: 11, scscfName: 12, ims + "IFCs": 13,
	ims + "ChargingInformation": 16, psiActivation: 18, ims2 + "DSAI/": 19, emptied(ims2): 19, traceInfo: 21,
	ims3 + "IPv": 22, priorityLevel: 23, srvcc: 28, ims4 + "ExtendedPriority/": 29,
	privateID: 33, emptied(ext5): 33, srvcc5G: 35, emptied(ims7): 35,
}

// parts has the leaves of each named identity set. All other data is one part.
type parts map[string][]string

// watch is a topic that an AS may subscribe to, and what it knows of it.
type watch struct {
	topic
	name string // the user, as the AS writes it

	subscribed bool
	// ended says that the last news was of a removal that ends the subscription.
	ended bool
	parts parts
	// notified has the parts that PNRs brought since the last UDR or SNR was sent.
	notified parts
}

func (w *watch) String() string { return fmt.Sprint(w.name, ", reference ", w.ref) }

// live reports whether the AS expects to be told of changes.
func (w *watch) live() bool { return w.subscribed && !w.ended }

// split returns the leaves that are the watch's own.
func (w *watch) split(leaves []string) parts {
	own := parts{}
	for _, leaf := range leaves {
		if !w.owns(leaf) {
			continue
		}
		var part string
		if rest, named := strings.CutPrefix(leaf, ext); named && w.ref == 10 {
			part = rest[:strings.IndexAny(rest, "/=")]
		}
		own[part] = append(own[part], leaf)
	}
	return own
}

// apply takes a change: that of a PNR, or one that the AS has written.
func (w *watch) apply(leaves []string) {
	for part, content := range w.split(leaves) {
		w.ended = w.ref == 0 && !slices.ContainsFunc(content, func(leaf string) bool { return strings.Contains(leaf, "/ServiceData") })
		w.parts[part], w.notified[part] = content, content
	}
}

// applyDeletion takes a PNR with DeletedIdentities.
func (w *watch) applyDeletion() {
	w.ended, w.notified[deleted] = true, nil
}

// replace takes the whole value from a UDA or an SNA. A PNR that crossed that answer is the newer of the two.
func (w *watch) replace(leaves []string) {
	w.parts = w.split(leaves)
	maps.Copy(w.parts, w.notified)
}

func (w *watch) owns(leaf string) bool {
	// These marks for removed data fit two references. No AS of the model watches both for one user.
	switch leaf {
	case emptied(ims3):
		return w.ref == 21 || w.ref == 23
	case emptied(ims4):
		return w.ref == 28 || w.ref == 29
	}
	for start, ref := range owners {
		if strings.HasPrefix(leaf, start) {
			return ref == w.ref
		}
	}
	return false
}

func (w *watch) leaves() []string {
	var leaves []string
	for _, part := range w.parts {
		leaves = append(leaves, part...)
	}
	return withoutMarks(leaves)
}

// withoutMarks drops the empty elements, since answers and notifications mark absent data differently.
func withoutMarks(leaves []string) []string {
	slices.Sort(leaves)
	return slices.DeleteFunc(leaves, func(leaf string) bool { return strings.HasSuffix(leaf, "=") })
}
