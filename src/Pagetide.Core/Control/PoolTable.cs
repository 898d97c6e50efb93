using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Pagetide.Core.Control;

/// <summary>One stage's own state for each pool, which goes when the pool does.</summary>
internal sealed class PoolTable<
    [DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.PublicParameterlessConstructor)] TState>(
    Func<Pool, TState> create)
    where TState : class
{
    private readonly ConditionalWeakTable<Pool, TState> _states = [];

    public TState this[Pool pool] => _states.GetOrAdd(pool, create);
}
