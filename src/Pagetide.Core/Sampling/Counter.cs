namespace Pagetide.Core.Sampling;

/// <summary>Turns readings into differences. The first reading gives none.</summary>
internal struct Counter
{
    private long? _last;
    private long _highest;

    /// <summary>The change of a level, which may fall.</summary>
    public long Change(long? value)
    {
        long change = value - _last ?? 0;
        _last = value;
        return change;
    }

    /// <summary>
    /// The rise of a count. A wrap or a reset gives none, and nor does a leap back from a dip.
    /// </summary>
    public long Rise(long? value)
    {
        long rise = Math.Max(0, Change(value));
        if (value is long count && count >= _highest)
        {
            (rise, _highest) = (Math.Min(rise, count - _highest), count);
        }

        return rise;
    }
}
