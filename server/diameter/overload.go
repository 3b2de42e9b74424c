package diameter

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/fiorix/go-diameter/v4/diam"
	"github.com/fiorix/go-diameter/v4/diam/datatype"
)

// The AVPs of priority (RFC 7944), overload control (RFC 7683) and load (RFC 8583).
var (
	DRMP = &Def{
		Name: "DRMP", Code: 301, Type: datatype.EnumeratedType,
		Enum: []uint32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
	}

	OCFeatureVector       = &Def{Name: "OC-Feature-Vector", Code: 622, Type: datatype.Unsigned64Type}
	OCSequenceNumber      = &Def{Name: "OC-Sequence-Number", Code: 624, Type: datatype.Unsigned64Type}
	OCValidityDuration    = &Def{Name: "OC-Validity-Duration", Code: 625, Type: datatype.Unsigned32Type}
	OCReportType          = &Def{Name: "OC-Report-Type", Code: 626, Type: datatype.EnumeratedType, Enum: []uint32{0, 1, 2}}
	OCReductionPercentage = &Def{Name: "OC-Reduction-Percentage", Code: 627, Type: datatype.Unsigned32Type}
	SourceID              = &Def{Name: "SourceID", Code: 649, Type: datatype.DiameterIdentityType}
	LoadType              = &Def{Name: "Load-Type", Code: 651, Type: datatype.EnumeratedType, Enum: []uint32{0, 1}}
	LoadValue             = &Def{Name: "Load-Value", Code: 652, Type: datatype.Unsigned64Type}

	OCSupportedFeatures = &Def{
		Name: "OC-Supported-Features", Code: 621, Type: datatype.GroupedType,
		Grammar: Grammar{Optional(OCFeatureVector)},
	}
	OCOLR = &Def{
		Name: "OC-OLR", Code: 623, Type: datatype.GroupedType,
		Grammar: Grammar{
			Required(OCSequenceNumber), Required(OCReportType), Optional(OCReductionPercentage), Optional(OCValidityDuration),
		},
	}
	Load = &Def{
		Name: "Load", Code: 650, Type: datatype.GroupedType,
		Grammar: Grammar{Optional(LoadType), Optional(LoadValue), Optional(SourceID)},
	}
)

const (
	olrDefaultAlgo = 1     // RFC 7683 clause 7.2
	hostReport     = 0     // RFC 7683 clause 7.6
	hostLoad       = 0     // RFC 8583 clause 7.2
	idleLoadValue  = 65535 // RFC 8583 clause 7.3

	// reportTicks gives peers time to act on a report before the next is worked out.
	reportTicks    = 5
	reportValidity = 10 * time.Second

	// maxReduction leaves requests whose answers can carry the next report.
	maxReduction = 90
	// bystanderReduction is the most that is asked while only hosts that don't take
	// reports are being shed. More would hand them the share of those that do.
	bystanderReduction = 20
	// recoveryStep ends a reduction by degrees (RFC 7683 clause 5.2.3).
	recoveryStep = 10
)

var lossAlgorithm = OCSupportedFeatures.Group(OCFeatureVector.Uint64(olrDefaultAlgo))

// tally counts requests over some time.
type tally struct {
	offered, shed int
	shedReacting  bool // one that was shed had OC-Supported-Features
}

func (t *tally) countShed(j *job) {
	t.shed++
	t.shedReacting = t.shedReacting || j.reacts
}

// report is what answers say of the node until the next tick.
type report struct {
	load      float64 // from 0 to 1
	reduction int     // per cent
	loadAVP   *diam.AVP
	olr       *diam.AVP // nil unless there is or just was an overload
}

// reporter is the reporting node of RFC 7683 and RFC 8583. All but current
// belongs to the scheduler's tick.
type reporter struct {
	host    string
	limits  *Limits
	current atomic.Pointer[report]

	demand   float64 // moving average of what runs and waits
	period   tally
	ticks    int
	sequence uint64
	ended    time.Time // of the last overload
}

func newReporter(host string, limits *Limits) *reporter {
	r := &reporter{host: host, limits: limits}
	r.publish(report{})
	return r
}

func (r *reporter) sample(now time.Time, counted tally, running, queued int) {
	r.period.offered += counted.offered
	r.period.shed += counted.shed
	r.period.shedReacting = r.period.shedReacting || counted.shedReacting
	r.demand += (float64(running+queued) - r.demand) / 4

	next := *r.current.Load()
	if r.ticks++; r.ticks%reportTicks == 0 {
		r.revise(&next, now, queued > 0)
		r.period = tally{}
	}
	// Half loaded is one host using half of its slots.
	next.load = r.demand / (r.demand + float64(r.limits.InFlight)/2)
	if next.reduction > 0 {
		next.load = 1
	}
	r.publish(next)
}

// revise applies RFC 7683 clause 5.2.1.4.
func (r *reporter) revise(next *report, now time.Time, waiting bool) {
	before := next.reduction
	next.reduction = r.period.reduction(before, waiting)
	validity := reportValidity
	switch {
	case next.reduction > 0:
	case before > 0:
		validity, r.ended = 0, now
	default:
		if now.Sub(r.ended) > 2*reportValidity {
			next.olr = nil
		}
		return
	}
	// The clock keeps the numbers rising across a restart. Even an unchanged report
	// gets a new one, because validity counts from a number's first arrival.
	r.sequence = max(r.sequence+1, uint64(now.UnixMilli()))
	next.olr = OCOLR.Group(OCSequenceNumber.Uint64(r.sequence), OCReportType.Uint32(hostReport),
		OCReductionPercentage.Uint32(uint32(next.reduction)), OCValidityDuration.Uint32(uint32(validity.Seconds())))
}

// reduction returns the percentage to ask for next.
func (t *tally) reduction(before int, waiting bool) int {
	if t.shed == 0 {
		if waiting {
			return before
		}
		return max(0, before-recoveryStep)
	}
	// What was shed is a part of what the last report let through. Only half of it
	// is made up for, since requests sent before that report are in the count too.
	part := float64(t.shed) / float64(max(t.offered, t.shed))
	raised := before + int(math.Ceil(float64(100-before)*part/2))
	if !t.shedReacting {
		return min(raised, max(bystanderReduction, before-recoveryStep))
	}
	return min(raised, maxReduction)
}

func (r *reporter) publish(next report) {
	value := uint64(math.Round((1 - next.load) * idleLoadValue))
	next.loadAVP = Load.Group(LoadType.Uint32(hostLoad), LoadValue.Uint64(value), SourceID.String(r.host))
	r.current.Store(&next)
}

// appendTo adds the reports to the answer to req (RFC 7683 clause 5.1.2).
func (r *reporter) appendTo(avps AVPs, req *Request) AVPs {
	current := r.current.Load()
	if req.Find(OCSupportedFeatures) != nil {
		avps = append(avps, lossAlgorithm, current.olr)
	}
	return append(avps, current.loadAVP)
}
