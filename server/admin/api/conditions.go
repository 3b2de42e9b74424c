package api

import (
	"context"
	"net/http"
	"strconv"
	"strings"

	"pghss/server/admin/operations"
)

// Conditional is in the input of a route whose target has an ETag (RFC 9110 13.1).
type Conditional struct {
	IfMatch     string `header:"If-Match" doc:"Only if the target has one of these ETags, or with * if it exists."`
	IfNoneMatch string `header:"If-None-Match" doc:"Only if it has none of these ETags, or with * if it doesn't exist."`
}

// joinConditions makes one header of several. An empty If-Match, as an unset shell variable gives, matches nothing.
func joinConditions(header http.Header) {
	for _, name := range []string{"If-Match", "If-None-Match"} {
		if values := header.Values(name); len(values) > 0 {
			header.Set(name, strings.Join(values, ",")+",")
		}
	}
}

// condition compares strongly for If-Match, where a weak tag keeps its mark and so matches nothing.
func (c Conditional) condition() operations.Condition {
	return operations.Condition{Match: tags(c.IfMatch), NoneMatch: tags(strings.ReplaceAll(c.IfNoneMatch, `W/"`, `"`))}
}

func tags(header string) (list []string) {
	if header == "" {
		return nil
	}
	for tag := range strings.SplitSeq(header, ",") {
		if tag = strings.TrimSpace(tag); tag != `"`+operations.AnyTag+`"` {
			tag = strings.Trim(tag, `"`)
		}
		list = append(list, tag)
	}
	return list
}

func (c Conditional) change(ctx context.Context) operations.Change {
	return operations.Change{Actor: actor(ctx), Condition: c.condition()}
}

type taggedReply[T any] struct {
	Status  int
	ETag    string `header:"ETag"`
	Warning string `header:"Warning" doc:"After a change, what was not stored as it was given."`
	Body    T
}

func replyTagged[T any](result operations.Tagged[T], err error) (*taggedReply[T], error) {
	out := &taggedReply[T]{Status: http.StatusOK, ETag: `"` + result.Tag + `"`, Body: result.Value}
	if result.Warning != "" {
		out.Warning = "199 pghss " + strconv.QuoteToASCII(result.Warning) // RFC 7234 5.5
	}
	if result.Created {
		out.Status = http.StatusCreated
	}
	return out, err
}

// replyIf answers a GET.
func replyIf[T any](c Conditional, result operations.Tagged[T], err error) (*taggedReply[T], error) {
	condition := c.condition()
	if err == nil {
		err = operations.Condition{Match: condition.Match}.Check(result.Tag)
	}
	out, err := replyTagged(result, err)
	if condition.Check(result.Tag) != nil {
		out.Status = http.StatusNotModified
	}
	return out, err
}
