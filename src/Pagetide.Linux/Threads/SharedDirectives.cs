namespace Pagetide.Linux.Threads;

/// <summary>
/// Carries the latest tick's directives to the other threads, by copying, so that a tick allocates nothing.
/// </summary>
internal sealed class SharedDirectives
{
    private readonly Lock _gate = new();
    private readonly StreamDirectives _latest = new();

    /// <summary>Returns whether the scope has changed.</summary>
    public bool Publish(StreamDirectives directives)
    {
        lock (_gate)
        {
            bool isNewScope = _latest.Scope != directives.Scope;
            directives.CopyTo(_latest);
            return isNewScope;
        }
    }

    public void CopyTo(StreamDirectives copy)
    {
        lock (_gate)
        {
            _latest.CopyTo(copy);
        }
    }
}
