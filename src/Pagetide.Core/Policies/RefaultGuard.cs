namespace Pagetide.Core.Policies;

/// <summary>
/// Gives a pool all of its memory while it reads evicted data again, whether or not that would fit. Only trying shows
/// whether the need has passed, so the pause lasts until what was read again is a small part of the I/O.
/// </summary>
internal sealed class RefaultGuard
{
    /// <summary>Trying again then costs a job at most 3% more reads.</summary>
    private const int PausePerRereadByte = 32;

    /// <summary>A pause that soon follows another lasts this many doublings longer, twice over at most.</summary>
    private const int DoublingsPerRelapse = 3;

    private const int MaxPauses = 3;
    private const int TurnoversToForget = 8;
    private const int TurnoversPerProbe = 4;

    /// <summary>On a large node, the I/O that ends a pause can take days. By then another job runs.</summary>
    private const double SecondsToForget = 600;

    /// <summary>Less than this part of the pool is a program's start, and no working set.</summary>
    private const int NoticedPart = 256;

    private const long NoticedBytes = 256 * Units.KiB;

    private long _debtBytes;
    private long _waitBytes;
    private int _pauses;
    private long _spareBytes;
    private long _grownBytes;
    private double _calmSeconds;
    private long _probedAtBytes;
    private bool _isProbing;
    private bool _hasFreed;
    private long? _returnedInPauseBytes;

    public bool IsPaused => _waitBytes > 0 || _isProbing;

    /// <summary>How many times the I/O has filled the cache, if none of what was evicted has come back.</summary>
    public long SpareTurnovers { get; private set; }

    /// <summary>
    /// Set for one call, when a pause has ended the I/O: what came back in it had fitted, so pagetide was the cause.
    /// </summary>
    public long CausedRereadBytes { get; private set; }

    /// <param name="freedBytes">Ahead of the kernel, since the last call.</param>
    public void Update(in Governed pool, long freedBytes, double seconds)
    {
        (Flow flow, long capacityBytes, bool wasWaiting) = (pool.Flow, pool.Memory.CapacityBytes, _waitBytes > 0);
        long changeBytes = (PausePerRereadByte * flow.ReturnedBytes) - flow.GrownBytes;
        long noticedBytes = PausePerRereadByte * Math.Max(NoticedBytes, capacityBytes / NoticedPart);
        (_spareBytes, _hasFreed) = (wasWaiting ? 0 : _spareBytes + flow.Last.AgedBytes, _hasFreed || freedBytes > 0);
        long maxDebtBytes = Math.Max(capacityBytes, 2 * noticedBytes);
        _debtBytes = HasFittedUnseen(pool) ? maxDebtBytes : Math.Clamp(_debtBytes + changeBytes, 0, maxDebtBytes);

        bool isRereading = _debtBytes > noticedBytes;
        if (isRereading && !wasWaiting)
        {
            (_returnedInPauseBytes, _hasFreed) = (_hasFreed ? 0 : null, false);
            (_pauses, _spareBytes, _probedAtBytes) = (Math.Min(_pauses + 1, MaxPauses), 0, 0);
        }

        _calmSeconds = isRereading && (flow.ReturnedBytes > 0 || !wasWaiting) ? 0 : _calmSeconds + seconds;
        if (_calmSeconds > SecondsToForget && _pauses > 0)
        {
            (_pauses, _waitBytes, _debtBytes, isRereading) = (0, 0, 0, false);
        }

        _pauses = _spareBytes > TurnoversToForget * capacityBytes && !isRereading ? 0 : _pauses;
        _waitBytes = Math.Max(
            _waitBytes - flow.GrownBytes, isRereading ? _debtBytes << (DoublingsPerRelapse * (_pauses - 1)) : 0);
        _grownBytes = _pauses > 0 || pool.MayMissRefaults ? 0 : _grownBytes + flow.GrownBytes;
        SpareTurnovers = _grownBytes / Math.Max(1, capacityBytes);

        _returnedInPauseBytes = flow.Last.KernelReclaimed ? null : _returnedInPauseBytes + flow.ReturnedBytes;
        CausedRereadBytes = flow.IsActive ? 0 : _returnedInPauseBytes ?? 0;
        _returnedInPauseBytes = flow.IsActive && IsPaused ? _returnedInPauseBytes : null;
    }

    // Where the kernel may count no refault, the headroom is now and then given up. If the I/O ends before that has
    // been filled, the data fitted.
    private bool HasFittedUnseen(in Governed pool)
    {
        PoolSample memory = pool.Memory;
        long gapBytes = Math.Min(
            TurnoversPerProbe * memory.CapacityBytes, Math.Max(3 * _probedAtBytes, memory.CapacityBytes / 8));
        bool isFull = pool.Flow.Last.KernelReclaimed || memory.HeadroomBytes < ReclaimBudget.SmallestBytes;
        bool hasFitted = _isProbing && !isFull && !pool.Flow.IsActive;
        _isProbing = pool.MayMissRefaults && pool.Flow.IsActive && !isFull
            && (_isProbing || _spareBytes - _probedAtBytes > gapBytes);
        _probedAtBytes = _isProbing ? _spareBytes : _probedAtBytes;
        return hasFitted;
    }
}
