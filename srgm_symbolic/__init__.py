"""Software reliability growth models, declared by one formula."""
