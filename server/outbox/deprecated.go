package outbox

import (
	"context"
	"slices"

	"pghss/db/store"
	"pghss/server/diameter"
	"pghss/server/internal/application"
)

// Protocol knows what some of the rows mean. All the rows of a stream belong to one.
//
// Deprecated: an application registers a Notifier, in Config.Applications.
type Protocol interface {
	// Owns reports whether rows with this data_reference are its own.
	Owns(dataReference int32) bool
	// The rest are as in a Notifier.
	Unrendered(kind string) bool
	Render(ctx context.Context, tx *store.Queries, host string, streams []string) ([]string, error)
	Combinable(a, b *store.OutboxHeadsRow) bool
	Request(route application.Route, rows []store.OutboxLeaseRow) (*diameter.Message, error)
	Refused(ctx context.Context, tx *store.Queries, host string, row *store.OutboxLeaseRow, result diameter.Result) error
	ResultName(diameter.Result) string
}

// applicationsOf registers each Protocol under the name of the rows that it owns. They were told apart by data_reference.
func applicationsOf(protocols []Protocol) (applications []application.Application) {
	for _, p := range slices.Backward(protocols) { // The first that owns a row wins.
		notifier, complete := p.(application.Notifier)
		if !complete {
			notifier = bareProtocol{p}
		}
		for name, dataReference := range map[string]int32{"sh": 0, "cx": -1} {
			if p.Owns(dataReference) {
				applications = append(applications, application.Application{Name: name, Notifier: notifier, ResultName: p.ResultName})
			}
		}
	}
	return applications
}

// bareProtocol is a Notifier with no rules of its own for rows that have ended.
type bareProtocol struct{ Protocol }

func (bareProtocol) Obsolete(context.Context, *store.Queries, string, []*store.OutboxHeadsRow) ([]int64, error) {
	return nil, nil
}

func (bareProtocol) Sweep(context.Context, *store.Queries, int32) (int64, error) { return 0, nil }
