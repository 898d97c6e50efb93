namespace Pagetide.SystemTests.Nodes;

/// <summary>Lets the tests of a class share one boot.</summary>
public sealed class NodeFixture : IDisposable
{
    private Node _node;

    public Node Boot(GuestOptions options) => _node ??= new Node(options);

    public void Dispose()
    {
        _node?.Dispose();
        _node = null;
    }
}
