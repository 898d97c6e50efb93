namespace Pagetide.Core.Sampling;

/// <summary>One stage's own state for each pool, forgotten when the pool goes.</summary>
internal sealed class PoolTable<TState>(Func<Pool, TState> create)
{
    private readonly Dictionary<Pool, TState> _states = [];

    public TState this[Pool pool] =>
        _states.TryGetValue(pool, out TState? state) ? state : _states[pool] = create(pool);

    public void KeepOnly(List<Pool> pools)
    {
        if (_states.Count <= pools.Count)
        {
            return;
        }

        foreach (Pool pool in _states.Keys)
        {
            if (!pools.Contains(pool))
            {
                _states.Remove(pool);
            }
        }
    }
}
