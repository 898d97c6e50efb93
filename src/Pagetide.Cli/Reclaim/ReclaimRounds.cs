namespace Pagetide.Cli.Reclaim;

/// <summary>
/// Carries out a <see cref="ReclaimPlan"/> on the daemon's workers, until it is done, stuck or out of time.
/// </summary>
internal sealed class ReclaimRounds : IDisposable
{
    private readonly AutoResetEvent _ended = new(initialState: false);
    private readonly TickResult _orders = new() { IsUnderIo = true, IsUrgent = true };
    private readonly Deadline _deadline;
    private readonly Settings _settings;

    public ReclaimRounds(Settings settings, Deadline deadline)
    {
        (_settings, _deadline, Machine) = (settings, deadline, new(KernelRoot.Live, job: null, () => _ended.Set()));
        Machine.Probes.AwaitFirstAnswers(
            Times.Min(BackendHealth.StuckAfter, Times.Max(deadline.Left, ReclaimPlan.ShortestProbe)));
        Machine.ReadSlowly();

        // Only the top groups' protection bounds what may be asked of the nodes.
        Sample = new() { PageBytes = Environment.SystemPageSize, Groups = Machine.Groups.ReadTable(levelsBelow: 1) };
        Observe();
    }

    public Machine Machine { get; }

    public Sample Sample { get; }

    public void Observe() => Machine.Observe(Sample, _settings, SampleNeeds.Nodes, isUnderIo: false);

    /// <param name="plan">Gives the next requests, and how much is left that they could free.</param>
    /// <returns>The backend that was asked for each pool.</returns>
    public Dictionary<PoolId, BackendKind> Run(Func<(ReclaimRequest[] Requests, long LeftBytes)> plan)
    {
        Dictionary<PoolId, BackendKind> asked = [];
        for ((long leastBytes, int fruitless) = (long.MaxValue, 0); !_deadline.HasPassed;)
        {
            Observe();
            (ReclaimRequest[] requests, long leftBytes) = plan();
            (leastBytes, fruitless) = leftBytes < leastBytes ? (leftBytes, 0) : (leastBytes, fruitless + 1);
            if (requests.Length == 0 || fruitless > ReclaimPlan.MaxFruitlessRounds)
            {
                break;
            }

            Thread.Sleep(Times.Min(ReclaimPlan.PauseAfter(fruitless), _deadline.Left));
            Array.ForEach(requests, request => asked[request.Pool] = request.Backend);
            Await(requests);
        }

        return asked;
    }

    // The event stays: a worker that is stuck in the kernel may yet come back and set it.
    public void Dispose() => Machine.Dispose();

    private void Await(ReclaimRequest[] requests)
    {
        _orders.Reclaims.Clear();
        _orders.Reclaims.AddRange(requests);
        Machine.Act(_orders, fixedCpus: null, Clock.Now);
        for (int left = requests.Length; left > 0 && !_deadline.HasPassed; left -= Sample.Results.Count)
        {
            _ended.WaitOne(Times.Min(_deadline.Left, BackendHealth.StuckAfter));
            Observe();
        }
    }
}
