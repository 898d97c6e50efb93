namespace Pagetide.Core.Sampling;

/// <summary>Turns readings into differences. The first reading gives none.</summary>
internal struct Counter
{
    private long? _last;

    /// <summary>The change of a level, which may fall.</summary>
    public long Change(long? value)
    {
        long change = value - _last ?? 0;
        _last = value;
        return change;
    }

    /// <summary>The rise of a count. One that wrapped or was reset gives none.</summary>
    public long Rise(long? value) => Math.Max(0, Change(value));
}
