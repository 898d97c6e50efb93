namespace Pagetide.Linux.Threads;

/// <summary>The niceness of the daemon's threads.</summary>
internal static class Priority
{
    private static int? _inheritedNiceness;

    [ThreadStatic]
    private static bool? _isRaised;

    /// <summary>Acts on the calling thread, and on those that it starts later. Only root may raise it.</summary>
    public static void SetRaised(bool isRaised)
    {
        if (_isRaised != isRaised)
        {
            int inherited = _inheritedNiceness ??= Libc.getpriority(0, 0);
            _ = Libc.setpriority(0, 0, isRaised ? Math.Min(inherited, Paces.RaisedNiceness) : inherited);
            _isRaised = isRaised;
        }
    }
}
