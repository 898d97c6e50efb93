namespace Pagetide.Linux.Threads;

/// <summary>
/// A raised priority lets reclaim keep up with many readers on its CPUs. It does no more work for that.
/// </summary>
internal static class Priority
{
    public const int RaisedNiceness = -10;

    private static int? _inheritedNiceness;

    [ThreadStatic]
    private static bool? _isRaised;

    /// <summary>Acts on the calling thread, and on those that it starts later. Only root may raise it.</summary>
    public static void SetRaised(bool isRaised)
    {
        if (_isRaised != isRaised)
        {
            int inherited = _inheritedNiceness ??= Libc.getpriority(0, 0);
            _ = Libc.setpriority(0, 0, isRaised ? Math.Min(inherited, RaisedNiceness) : inherited);
            _isRaised = isRaised;
        }
    }
}
