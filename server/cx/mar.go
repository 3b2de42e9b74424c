package cx

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"pghss/db/store"
	"pghss/server/cxproto"
	"pghss/server/diameter"
	"pghss/server/internal/aka"
	"pghss/server/internal/subscriber"
)

// schemeAKAv2 is not in TS 29.229, but Kamailio asks for it. It needs the same vectors as version 1 (6.3.9, note 1).
const schemeAKAv2 = "Digest-AKAv2-MD5"

// schemes maps what an S-CSCF may ask for, in lower case, to what it gets. The Open IMS Core's Digest-MD5 would have the
// HSS send the password itself, so that gets its hash as SIP Digest.
var schemes = map[string]string{
	"digest-akav1-md5": cxproto.SchemeAKA,
	"digest-akav2-md5": schemeAKAv2,
	"sip digest":       cxproto.SchemeDigest,
	"digest-md5":       cxproto.SchemeDigest,
	"unknown":          cxproto.SchemeUnknown,
}

// multimediaAuth is the authentication procedure (TS 29.228 6.3.1).
func (s *Service) multimediaAuth(ctx context.Context, r *request) (answer, error) {
	// Step 1.
	return s.write(ctx, r, func(ctx context.Context) (answer, error) { return s.authenticate(ctx, r) })
}

func (s *Service) authenticate(ctx context.Context, r *request) (answer, error) {
	// Steps 2 and 3.
	u := r.user
	if err := u.checkDistinct(); err != nil {
		return answer{}, err
	}
	serverName, err := r.serverName(u)
	if err != nil {
		return answer{}, err
	}
	reassigned := u.Row.SCSCFName != nil && *u.Row.SCSCFName != serverName

	// Step 4.
	credentials, err := r.tx.CxCredentialsLock(ctx, store.CxCredentialsLockParams{SubscriberID: u.ID, PrivateIdentityID: u.Private(u.private).ID})
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return answer{}, err
	}
	scheme, err := r.scheme(u, &credentials)
	if err != nil {
		return answer{}, err
	}
	var items diameter.AVPs
	switch {
	case r.synchronisationFailed() && reassigned: // 8.1
		err = diameter.Errorf(diameter.UnableToComply, "only the assigned S-CSCF, %s, may resynchronise", *u.Row.SCSCFName)
	case scheme == cxproto.SchemeDigest:
		items, err = s.digestItem(r, u, *credentials.Password)
	default:
		items, err = s.akaItems(ctx, r, u, scheme, &credentials)
	}
	if err != nil {
		return answer{}, err
	}

	head := diameter.AVPs{r.Find(diameter.UserName), r.Find(cxproto.PublicIdentity), cxproto.SIPNumberAuthItems.Uint32(uint32(len(items)))}
	result := success(append(head, items...)...)
	if r.replayed { // The first vectors were not kept, so it gets new ones.
		return result, nil
	}

	// Step 5.
	if reassigned {
		if err := r.cancelOldServer(ctx, serverName); err != nil {
			return answer{}, err
		}
		u = r.user
	}
	for _, p := range u.Profile(u.ImplicitSet(u.named[0]), u.private) {
		if x := u.Pair(p, u.private); x.RegistrationState == subscriber.NotRegistered {
			x.RegistrationState = subscriber.Pending
		}
	}
	return result, u.save(ctx, r.tx, serverName)
}

func (r *request) synchronisationFailed() bool {
	return r.Group(cxproto.SIPAuthDataItem).Find(cxproto.SIPAuthorization) != nil
}

// scheme returns the one to answer with, for which credentials are complete.
func (r *request) scheme(u *user, credentials *store.Credential) (string, error) {
	asked := r.Group(cxproto.SIPAuthDataItem).Find(cxproto.SIPAuthenticationScheme)
	if asked == nil {
		return "", diameter.Errorf(diameter.MissingAVP, "SIP-Auth-Data-Item needs a SIP-Authentication-Scheme").
			WithFailed(cxproto.SIPAuthDataItem.Group(cxproto.SIPAuthenticationScheme.Example()))
	}
	scheme := schemes[strings.ToLower(diameter.StringOf(asked))]
	if scheme == cxproto.SchemeUnknown {
		if scheme = cxproto.SchemeAKA; credentials.Password != nil && !r.synchronisationFailed() {
			scheme = cxproto.SchemeDigest
		}
	}
	switch {
	case scheme == "":
		return "", diameter.Errorf(cxproto.AuthSchemeNotSupported, "the scheme %.40q is not supported; use %q or %q",
			diameter.StringOf(asked), cxproto.SchemeAKA, cxproto.SchemeDigest)
	case scheme != cxproto.SchemeDigest:
		if credentials.K == nil || credentials.Op == nil && credentials.Opc == nil {
			return "", diameter.Errorf(cxproto.AuthSchemeNotSupported, "IMS-AKA needs k and either op or opc, which %s lacks", u.private)
		}
	case credentials.Password == nil:
		return "", diameter.Errorf(cxproto.AuthSchemeNotSupported, "SIP Digest needs a password, which %s lacks", u.private)
	case r.synchronisationFailed():
		return "", diameter.Errorf(diameter.UnableToComply, "SIP-Authorization is only for IMS-AKA")
	}
	return scheme, nil
}

// maxVectors is the most that one answer holds.
const maxVectors = 16

// akaItems follows TS 29.229 6.3.10 and 6.3.11.
func (s *Service) akaItems(ctx context.Context, r *request, u *user, scheme string, credentials *store.Credential) (diameter.AVPs, error) {
	asked, _ := r.Uint32(cxproto.SIPNumberAuthItems)
	wanted := aka.Request{PrivateIdentity: u.private, Credentials: credentials, Count: int(min(max(asked, 1), maxVectors))}
	if r.synchronisationFailed() {
		if wanted.Resync = r.Group(cxproto.SIPAuthDataItem).Bytes(cxproto.SIPAuthorization); len(wanted.Resync) != aka.ResyncLength {
			return nil, diameter.Invalid(cxproto.SIPAuthDataItem.Group(cxproto.SIPAuthorization.Bytes(wanted.Resync)),
				"SIP-Authorization must be RAND and AUTS: %d octets, not %d", aka.ResyncLength, len(wanted.Resync))
		}
	}
	vectors, err := aka.Draw(ctx, r.tx, s.config.Keys, wanted)
	if errors.Is(err, aka.ErrWrongMAC) || errors.Is(err, aka.ErrExhausted) {
		return nil, diameter.Errorf(diameter.UnableToComply, "%s: %v", u.private, err)
	}
	items := make(diameter.AVPs, len(vectors))
	for i, v := range vectors {
		items[i] = cxproto.SIPAuthDataItem.Group(
			cxproto.SIPItemNumber.Uint32(uint32(i+1)), cxproto.SIPAuthenticationScheme.String(scheme),
			cxproto.SIPAuthenticate.Bytes(slices.Concat(v.RAND, v.AUTN)), cxproto.SIPAuthorization.Bytes(v.XRES),
			cxproto.ConfidentialityKey.Bytes(v.CK), cxproto.IntegrityKey.Bytes(v.IK))
	}
	return items, err
}

// digestItem follows table 6.3.7. The realm is that of the private identity, or else the HSS's.
func (s *Service) digestItem(r *request, u *user, stored string) (diameter.AVPs, error) {
	password, err := s.config.Keys.OpenPassword(u.private, stored)
	if err != nil {
		return nil, err
	}
	realm := r.String(diameter.DestinationRealm)
	if at := strings.LastIndexByte(u.private, '@'); at >= 0 {
		realm = u.private[at+1:]
	}
	ha1 := md5.Sum([]byte(u.private + ":" + realm + ":" + password))
	return diameter.AVPs{cxproto.SIPAuthDataItem.Group(
		cxproto.SIPAuthenticationScheme.String(cxproto.SchemeDigest),
		cxproto.SIPDigestAuthenticate.Group(cxproto.DigestRealm.String(realm), cxproto.DigestAlgorithm.String("MD5"),
			cxproto.DigestQoP.String("auth"), cxproto.DigestHA1.String(fmt.Sprintf("%x", ha1))),
	)}, nil
}

// cancelOldServer follows 8.1.1. It reloads the user, whose states it changes.
func (r *request) cancelOldServer(ctx context.Context, serverName string) error {
	u := r.user
	held, err := r.tx.CxRegistrationList(ctx, u.ID)
	if err != nil || len(held) == 0 {
		return err
	} else if held[0].OriginHost == r.Origin {
		return r.noteRoute(ctx, serverName, held)
	}
	named := u.named[0].Identity
	for _, reason := range []string{newServerAssigned, serverChange} {
		for _, registration := range held {
			moving := registration.PrivateIdentity == u.private && slices.Contains(registration.PublicIdentities, named)
			if moving != (reason == newServerAssigned) {
				continue
			}
			if err := r.tx.CxRegistrationEnd(ctx, store.CxRegistrationEndParams{SubscriberID: u.ID, ID: registration.ID, Reason: reason}); err != nil {
				return err
			}
		}
	}
	return r.lockUser(ctx)
}
