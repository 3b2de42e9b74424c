package operations

import (
	"context"
	"slices"
	"strings"

	"go.yaml.in/yaml/v4"

	"pghss/server/provision"
)

// SubscriberYAML returns a provisioning document that holds one subscriber, with that subscriber's tag.
func (s *Service) SubscriberYAML(ctx context.Context, name string) (Tagged[string], error) {
	stored, err := s.Subscribers().Get(ctx, name)
	if err != nil {
		return Tagged[string]{}, err
	}
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if err := encoder.Encode(provision.Document{Subscribers: []provision.Subscriber{stored.Value}}); err != nil {
		return Tagged[string]{}, err
	}
	err = encoder.Close()
	return Tagged[string]{Value: text.String(), Tag: stored.Tag}, err
}

// PutSubscriberYAML is Put for such a document, whose errors have line numbers. Its subscriber must have this name,
// unless that is empty.
func (s *Service) PutSubscriberYAML(ctx context.Context, change Change, name, text string) (none Tagged[provision.Subscriber], _ error) {
	objects := slices.Collect(provision.Read(provision.Source{Name: "the text", Format: provision.YAML, Reader: strings.NewReader(text)}))
	for _, o := range objects {
		if o.Check(); len(o.Errors) > 0 {
			return none, failFields(Invalid, o.Errors)
		}
	}
	if len(objects) != 1 || objects[0].Subscriber == nil {
		return none, failf(Invalid, "the document must hold one subscriber and nothing else")
	}
	given := objects[0]
	if name != "" && given.Subscriber.Name != name {
		return none, failField(Invalid, "subscribers[0].name", "must stay %q", name)
	}
	return s.Subscribers().store(ctx, change, given.Subscriber.Name, given)
}
