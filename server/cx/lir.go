package cx

import (
	"context"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"

	"github.com/fiorix/go-diameter/v4/diam"

	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/subscriber"
	"pghss/server/shdata"
)

// locationInfo is the user location query (TS 29.228 6.1.4.1). Step 2a is for IMS restoration, which the HSS lacks.
func (s *Service) locationInfo(ctx context.Context, r *request) (answer, error) {
	// Step 1.
	r.needsCriteria = (*request).dependsOnCriteria
	if err := s.read(ctx, r); err != nil {
		return answer{}, err
	}
	u, p := r.user, r.named[0]
	var wildcard *diam.AVP
	if p.Is(subscriber.Wildcards) {
		wildcard = cxproto.WildcardedPublicIdentity.String(p.Identity)
	}

	// Step 2.
	if err := checkActive(p); err != nil {
		return answer{}, err
	}
	if p.Is(subscriber.PSI) && p.PSIServerName != nil && !r.originating() {
		return success(cxproto.ServerName.String(*p.PSIServerName), wildcard, cxproto.LIAFlags.Uint32(cxproto.PSIDirectRouting)), nil
	}

	// Step 3.
	name := u.scscf()
	if r.dependsOnCriteria() {
		if served, err := u.hasUnregisteredServices(p); err != nil {
			return answer{}, err
		} else if !served {
			return answer{}, diameter.Errorf(cxproto.IdentityNotRegistered, "%s is not registered, and has no services for that state", p.Identity)
		}
	}
	if name != "" {
		return success(cxproto.ServerName.String(name), wildcard), nil
	}
	return answer{cxproto.UnregisteredService, diameter.AVPs{s.capabilities(u), wildcard}}, nil
}

func (r *request) originating() bool { return r.Find(cxproto.OriginatingRequest) != nil }

// dependsOnCriteria reports whether the call is for an identity that no S-CSCF serves.
func (r *request) dependsOnCriteria() bool {
	return !r.originating() && (r.scscf() == "" || !r.assigned(r.named[0]))
}

func (u *user) hasUnregisteredServices(p *subscriber.Public) (bool, error) {
	for _, row := range u.ActiveCriteria(p) {
		c, err := readCriterion(row.XML)
		if err != nil {
			return false, fmt.Errorf("a filter criterion of %s: %w", p.Identity, err)
		}
		if c.servesUnregistered() {
			return true, nil
		}
	}
	return false, nil
}

// criterion is the part of InitialFilterCriteria that says when it applies (B.2.2).
type criterion struct {
	ProfilePartIndicator *int
	TriggerPoint         *struct {
		ConditionTypeCNF bool
		SPT              []trigger
	}
}

func readCriterion(element string) (c criterion, err error) {
	err = xml.Unmarshal([]byte(shdata.WithoutExtensions(element)), &c)
	return c, err
}

type trigger struct {
	ConditionNegated bool
	Group            []int
	Method           string
	SessionCase      *int
}

// servesUnregistered reports whether some request to an unregistered user could match.
func (c *criterion) servesUnregistered() bool {
	const registeredPart = 0
	if c.ProfilePartIndicator != nil && *c.ProfilePartIndicator == registeredPart {
		return false
	} else if c.TriggerPoint == nil {
		return true
	}
	groups := map[int][]bool{}
	for _, t := range c.TriggerPoint.SPT {
		for _, group := range t.Group {
			groups[group] = append(groups[group], t.mayHold())
		}
	}
	// Annex C: one group with nothing true decides a conjunction, and one with nothing false a disjunction.
	conjunctive := c.TriggerPoint.ConditionTypeCNF
	for _, results := range groups {
		if !slices.Contains(results, conjunctive) {
			return !conjunctive
		}
	}
	return conjunctive
}

// mayHold knows only that the request terminates at an unregistered user, and so is no REGISTER.
func (t trigger) mayHold() bool {
	const terminatingUnregistered = 2
	switch {
	case t.SessionCase != nil:
		return (*t.SessionCase == terminatingUnregistered) != t.ConditionNegated
	case strings.TrimSpace(t.Method) == "REGISTER":
		return t.ConditionNegated
	}
	return true
}
