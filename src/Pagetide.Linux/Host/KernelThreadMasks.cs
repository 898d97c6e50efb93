namespace Pagetide.Linux.Host;

/// <param name="Error">Why the threads could not be moved, or null.</param>
/// <param name="HasMoved">Some thread lacks its original mask, if only because one of its CPUs is offline.</param>
internal sealed record SteeringResult(SteeredThread[] Threads, string? Error, bool HasMoved = false);

/// <summary>The one owner of the kernel threads' CPU masks, whether steering or <c>--confine</c> moves them.</summary>
internal sealed class KernelThreadMasks(StateDirectory state)
{
    private readonly Lock _gate = new();
    private readonly Confiner _confiner = new(state);
    private readonly KswapdSteerer _steerer = new(state);
    private volatile SteeringResult _steered = new([], null);
    private bool _isClosed;

    public SteeringResult Steered => _steered;

    public bool HasJournal => _confiner.Journal.Exists || _steerer.Journal.Exists;

    /// <summary>Returns why the workers could not be confined, or null.</summary>
    public string? Follow(Steering steering, CpuSet? confineTo)
    {
        lock (_gate)
        {
            if (_isClosed)
            {
                return null;
            }

            // Whichever is ending goes first, so that the other records the masks as they were found.
            string? refused = confineTo is null ? _confiner.Follow(null) : null;
            string? error = _steerer.Follow(confineTo is null ? steering : default);
            _steered = new(_steerer.Steered, error, _steerer.HasMoved);
            return confineTo is null ? refused : _confiner.Follow(confineTo);
        }
    }

    /// <summary>
    /// Puts every mask back, after this daemon or one that crashed. Returns what was refused, or null.
    /// </summary>
    public string? Restore(bool isFinal = false)
    {
        lock (_gate)
        {
            _isClosed |= isFinal;
            (string? steered, string? confined) = (_steerer.Restore(), _confiner.Restore());
            return steered ?? confined;
        }
    }
}
